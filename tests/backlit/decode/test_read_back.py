"""Whatever Backlit prints or exports as register values, it reads back exactly."""

import random
from pathlib import Path

import pytest

from backlit.bus.buslog import Transfer, clock_time
from backlit.profiles.profile import Profile, save_profile
from devices.description.catalog import BUILT_IN, load_chip
from support.spreadsheet import to_csv
from tests.rig.captures import decode, said
from transports.simulator.board import SimulatedBoard

CHIPS = [name for name in BUILT_IN if load_chip(name).spec.bus]
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.sweep) for seed in range(1, 20))]


def random_codes(rng, fields):
    return {field.name: rng.choice(list(field.codes) or range(field.maximum + 1)) for field in fields}


def random_words(rng, chip):
    """Any settings, faults and read-outs that the chip could hold."""
    words = {address: register.reset for address, register in chip.registers.items()}
    identity = {chip.register_named(name).address: check.mask for name, check in chip.spec.identity.items()}
    free = [
        field
        for field in chip.fields.values()
        if field.access not in ("clear", "command") and not field.mask & identity.get(field.address, 0)
    ]
    enables = [field for field in chip.settings if field.has_write_codes]
    for name, code in random_codes(rng, free + enables).items():
        field = chip.fields[name]
        words[field.address] = field.insert(words[field.address], code)
    return words


def read_whole(text, name):
    decoded = decode(text, name)
    assert decoded.unread == (), said(decoded)
    assert decoded.problems == ()
    return decoded


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", CHIPS)
def test_readings(backlit, monkeypatch, name, seed):
    chip = load_chip(name)
    words = random_words(random.Random(seed), chip)
    base = chip.bus.addresses[0]

    def read(board, address, register, length):
        return words.get((address - base) << 8 | register, 0).to_bytes(length, "little")

    monkeypatch.setattr(SimulatedBoard, "read", read)
    target = f"-d {name} -b sim -a {base}"
    Path("dump.txt").write_text(backlit(f"dump {target}").out, encoding="utf-8")
    addresses = " ".join(map(hex, chip.registers))
    for command in (f"dump {target}", f"decode dump.txt -d {name}", f"get {addresses} {target}"):
        for option in ("", "--json"):
            decoded = read_whole(backlit(f"{command} {option}").out, name)
            assert decoded.words == words, f"{command} {option}"
            assert decoded.faults_known
    for option in ("", "--json"):
        decoded = read_whole(backlit(f"get {' '.join(chip.fields)} {target} {option}").out, name)
        assert decoded.codes == chip.decode(words)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", CHIPS)
def test_exports_and_planned_writes(backlit, name, seed):
    chip = load_chip(name)
    rng = random.Random(seed)
    settings = random_codes(rng, chip.settings)
    byte_order = rng.choice([None, "big"]) if chip.bus.register_bits == 16 else None
    save_profile(Profile(chip, settings, byte_order=byte_order), Path("p.toml"))
    for form in ("c", "i2ctransfer", "csv"):
        decoded = read_whole(backlit(f"export p.toml --format {form}").out, name)
        assert decoded.settings == settings, form
        assert not decoded.faults_known
    changed = {name: code for name, code in settings.items() if code != chip.defaults[name]}
    for option in ("", "--json"):
        decoded = read_whole(backlit(f"apply p.toml --dry-run -b sim --allow risk {option}").out, name)
        assert changed.items() <= decoded.settings.items() <= settings.items()


@pytest.mark.parametrize("option", ["", "--json"])
def test_what_mtp_holds(backlit, option):
    decoded = read_whole(backlit(f"mtp read -d rtq4554 -b sim {option}").out, "rtq4554")
    assert decoded.settings == load_chip("rtq4554").defaults
    assert not decoded.faults_known


def test_the_bus_log():
    chip = load_chip("lp8866s")
    transfers = [
        Transfer(1.0, "write", 0x2A, 0x04, b"\xb3\x0a"),
        Transfer(1.1, "note", text="Register 0x12 = 0x0510, say."),
        Transfer(1.2, "read", 0x2A, 0x12, b"\x44\x04"),
        Transfer(1.3, "write", 0x2A, 0x00, b"\x00\x80", text="No answer."),
    ]
    rows = [(clock_time(one.time), one.kind, one.wire(), one.meaning(chip)) for one in transfers]
    decoded = read_whole(to_csv([("Time", "Kind", "Address: bytes", "Meaning"), *rows]), "lp8866s")
    assert decoded.words == {0x04: 0x0AB3, 0x12: 0x0444}


@pytest.mark.parametrize(
    ("command", "old", "new"),
    [("dump -d lp8866s -b sim", " NORMAL", " STANDBY"), ("export p.toml --format csv", "200 ms", "500 ms")],
)
def test_a_label_that_was_edited_is_not_passed_over(backlit, command, old, new):
    save_profile(Profile(load_chip("lp8866s"), {"SLOPE_SELECT": 5}), Path("p.toml"))
    assert len(decode(backlit(command).out.replace(old, new)).unread) == 1


def test_the_json_of_another_chip_is_refused(backlit):
    Path("d.json").write_text(backlit("dump --json -d lp8864 -b sim").out)
    assert "lp8864, not lp8866s" in backlit("decode d.json -d lp8866s").err
