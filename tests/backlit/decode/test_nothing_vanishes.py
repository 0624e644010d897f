"""One faulty register, hidden among noise in many spellings, is read rightly or reported by its line."""

import random

import pytest

from devices.description.catalog import load_chip
from tests.rig.captures import FORMS, decode

# By chip: its address, the healthy fault registers, and words with faults from the datasheets' tables.
CHIPS = {
    "lp8866s": (0x2A, {0x0E: (0x0002, 0x0880), 0x10: (0x0020, 0x8000), 0x12: (0x0510, 0x0441, 0x048E)}),
    "rtq4554": (0x2C, {0x54: (0x0002, 0x0020, 0xA000), 0x56: (0x0680, 0x2180), 0x58: (0x0002, 0x0008)}),
    "mpq3364": (0x38, {0x02: (0x01, 0x10, 0x21, 0x0A)}),
}
NOISE = (
    "Hi, the panel stays dark on 2 of our 5 boards.",
    "root@board:~# cat registers",
    "--- dump ---",
    "",
    "# taken on 2026-03-14",
    "VIN = 12 V",
    "Thanks in advance",
    "/* init */",
    "sleep 1",
    "Address,Value",
)
ADDRESSES = (
    "{:02X}",
    "{:02x}",
    "0x{:02X}",
    "0x{:x}",
    "{:02X}h",
    "{:04x}",
    "R{:02X}",
    "reg{:02x}",
    "${:02X}",
    "x{:02X}",
)
VALUES = (
    "{:0{}X}",
    "{:0{}x}",
    "0x{:0{}X}",
    "0x{0:x}",
    "{:0{}X}h",
    "16'h{:0{}X}",
    "0b{0:016b}",
    "${:0{}X}",
    "0X{:0{}X}",
)
SEPARATORS = (
    " ",
    "\t",
    ": ",
    ":",
    "=",
    " = ",
    ", ",
    ";",
    " | ",
    " - ",
    " -> ",
    " => ",
    " is ",
    " reads ",
    " / ",
    "\uff1a",
)
FRAMES = (
    "{}",
    "Read I2C {}",
    "reg {}",
    "> {}",
    "3. {}",
    "17 {}",
    "[  12.345678] backlight: {}",
    "10:42:07.120 DEBUG {}",
    "I (4410) bl: {}",
    "after the crank we see {} and it stays",
    "{}  <-- this one",
    "{} (was fine before)",
    "{} // check",
    "# {}",
    "// {}",
    "/* {} */",
    "; {}",
    '"{}"',
    "| {} |",
    "<td>{}</td>",
    "({}),",
    "{{{}}},",
    "read({});",
    "寄存器 {}",
    "\x1b[31m{}\x1b[0m",
)
SHAPES = (
    '<register id="{at:x}" value="0x{word:04x}"/>',
    '"0x{at:02x}": "0x{word:04x}",',
    '"{name}": {word},',
    "{name} = {word} (dec)",
    "reg[0x{at:02x}]={word:#x}",
    "addr={at:#x} val={word:#x}",
    "Register {at} holds {word}",
    "{name} was {word:#06x}, I think",
    "#define {name}_VALUE {word:#06x}",
    "{{ {name}, {word:#06x} }},",
    "{{{device:#x}, {at:#04x}, {listed}}},",
    "{at:02x} {wire}",
    "S {device:02X} W {at:02X} Sr {device:02X} R {wire} P",
    "i2cget -y 1 {device:#x} {at:#x} {mode}\n{word:#0{width}x}",
    "i2cget -y 1 {device:#x} {at:#x} {mode} -> {word:#0{width}x}",
    "i2cget -y 1 $CHIP {at:#x} {mode}\n{word:#0{width}x}",
    "=> i2c md {device:x} {at:x} {size}\n{at:04x}: {wire}    ..",
    " sh-1 [000] 1.5: regmap_reg_read: 1-00{device:x} reg={at:x} val={word:x}",
    " sh-1 [000] 1.5: bl_irq: status {at:02x} {word:04x}",
    "Address: {at:#04x}\nValue: {word:#06x}",
)


def spell(rng, chip, device, at, word):
    size = chip.bus.register_bits // 8
    name = chip.registers[at].name
    wire = word.to_bytes(size, "little")
    kind = rng.random()
    if kind < 0.08:
        return FORMS[rng.choice(list(FORMS))]([(device, False, f"{at:02x}"), (device, True, wire.hex())]).rstrip()
    if kind < 0.3:
        listed = ", ".join(f"{byte:#04x}" for byte in wire)
        mode = "bw"[size - 1]
        return rng.choice(SHAPES).format_map(locals() | {"wire": wire.hex(" "), "width": 2 + 2 * size})
    key = rng.choice([rng.choice(ADDRESSES).format(at)] * 3 + [name, name.lower(), f"{chip.name}_{name}"])
    return rng.choice(FRAMES).format(key + rng.choice(SEPARATORS) + rng.choice(VALUES).format(word, 2 * size))


def check(seed):
    rng = random.Random(seed)
    name = rng.choice(list(CHIPS))
    chip = load_chip(name)
    device, faulty = CHIPS[name]
    at = rng.choice(list(faulty))
    word = rng.choice(faulty[at])
    digits = chip.bus.register_bits // 4
    others = [*(set(faulty) - {at}), min(chip.registers)]
    lines = [f"{other:02X} {0:0{digits}X}" for other in sorted(others)] + rng.sample(NOISE, 4)
    rng.shuffle(lines)
    hidden = spell(rng, chip, device, at, word)
    place = rng.randrange(len(lines) + 1)
    lines.insert(place, hidden)
    decoded = decode("\n".join(lines), name)
    own_lines = set(range(place + 1, place + 2 + hidden.count("\n")))
    truth = dict.fromkeys(others, 0) | {at: word}
    assert decoded.words.items() <= truth.items(), f"{name} misread {hidden!r}"
    assert decoded.words.get(at) == word or own_lines & set(decoded.unread), f"{name} lost {hidden!r}"
    assert set(decoded.unread) <= own_lines, f"{name} blamed other lines for {hidden!r}"
    assert decoded.is_trouble, f"{name} passed {hidden!r}"


@pytest.mark.parametrize("batch", range(4))
@pytest.mark.sampled
def test_a_faulty_register_is_read_rightly_or_reported_by_its_line(batch):
    for seed in range(batch * 400, (batch + 1) * 400):
        check(seed)
