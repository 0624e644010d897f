"""The generated driver, through its compilers, its checker and the bytes that it sends."""

import re
import subprocess
import sys
from itertools import count
from pathlib import Path

import pytest

from backlit.profiles.profile import read_profile
from devices.description.catalog import BUILT_IN, load_chip
from support.clock import SteppedClock
from support.errors import NoAnswer
from tests.rig.bench import DATA, need, new_board
from tests.rig.firmware.host import WARNINGS, running
from transports.simulator.board import SimulatedBoard

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="it needs Debian's compilers")]

OWN_CHIP = str(DATA / "descriptor-v1.toml")
BY_REGISTER = 'BRT_MODE = "register"\nLED_CURRENT = 2048\n'
TI = f'{BY_REGISTER}DISPLAY_BRT = 0x4000\nTSD_INT_EN = "disabled"'
FIELDS = {
    "rtq4554": f'{BY_REGISTER}DP_BRT = 0x4000\nSLOPE_SEL = 0\nTSD_INT_EN = "disabled"',
    "mpq3364": "PSE = 1\nSEN = 1",
    OWN_CHIP: 'RAMP = 2\nHOT_INT = "enabled"',
}
CHIPS = [*(name for name in BUILT_IN if load_chip(name).spec.bus), OWN_CHIP]
# Of MISRA C:2012: unused macros, and functions of the interface that the driver calls itself.
ADVISORY_RULES = {"2.5", "8.7"}


def named(chip):
    return Path(chip).stem


@pytest.fixture
def export(backlit):
    def into_folder(device, fields=None, light="steps = 16", file="panel.toml"):
        chip = load_chip(device)
        fields = FIELDS.get(device, TI) if fields is None else fields
        tables = f"[fields]\n{fields}\n" + (f"[light]\n{light}\n" if light else "")
        Path(file).write_text(f'chip = "{chip.id}"\n{tables}', encoding="utf-8")
        outcome = backlit("export --format driver -o driver -d", device, file)
        assert outcome.status == 0, outcome.err
        return chip

    return into_folder


def printed(*command):
    outcome = subprocess.run([need(command[0]), *command[1:]], capture_output=True, text=True)
    assert outcome.returncode == 0, outcome.stderr
    return outcome.stdout + outcome.stderr


def check_build(chip):
    source = f"driver/{chip.id}.c"
    flags = ["-mcpu=cortex-m0", "-mthumb", "-Os", "-ffreestanding", *WARNINGS]
    assert printed("arm-none-eabi-gcc", *flags, "-c", source, "-o", "driver.o") == ""
    assert printed("arm-none-eabi-nm", "--undefined-only", "driver.o") == "", "it calls a library"
    code, data, zeroed = map(int, printed("arm-none-eabi-size", "driver.o").splitlines()[1].split()[:3])
    assert code <= 2048 and data == zeroed == 0
    return source


def misra_rules_broken(source):
    return set(re.findall(r"misra-c2012-([\d.]+)", printed("cppcheck", "-q", "--std=c99", "--addon=misra", source)))


@pytest.mark.parametrize("device", CHIPS, ids=named)
def test_it_builds_small_and_clean_for_a_cortex_m0_and_keeps_misras_rules(export, device):
    assert misra_rules_broken(check_build(export(device))) <= ADVISORY_RULES


def test_the_misra_check_can_fail():
    Path("bad.c").write_text("int f(int a);\nint f(int a) { if (a) return 1; return 0; }\n")
    assert "14.4" in misra_rules_broken("bad.c")


@pytest.mark.parametrize("light", ["", "steps = 4"])
def test_with_the_brightness_on_a_pin_it_never_claims_to_have_set_it(export, light):
    check_build(export("lp8866s", "", light))
    with running("driver", "lp8866s", new_board("lp8866s")) as firmware:
        assert firmware.init().result == "OK"
        assert firmware.call("brightness", 5).result == "PIN"


def test_the_barest_descriptor_gives_a_driver_that_says_what_it_cannot_know(export):
    Path("bare.toml").write_text(
        'format = 2\nid = "bare-1"\nname = "BARE */ x"\n[bus]\naddresses = [0x44]\nregister_bits = 8\n'
        '[registers.ONLY]\naddress = 1\nfields.GAIN = { bits = "3:0" }\n'
    )
    export("bare.toml", "GAIN = 3", light="")
    assert printed("gcc", *WARNINGS, "-c", "driver/bare_1.c", "-o", "driver.o") == ""
    header = " ".join(Path("driver/bare_1.h").read_text().replace(" * ", "").split())
    assert "no fault bits" in header and "no identity" in header


def test_users_text_stays_inside_comments(export):
    check_build(export("lp8866s", file="x*\n#error ??' \\.toml"))


# Worked from the datasheets' register tables: the address, the register, and then the low byte first.
BYTES = {
    "lp8866s": [
        "2A 02 00 08",  # LED_CURRENT
        "2A 06 00 01",
        "2A 08 FF 3F",  # seven enables, each written as 3
        "2A 0A 7C 75",  # TSD written as 1; ISET, BSTOCP and BSTOVPH as 3; the straps' three as 1
        "2A 0C FF 00",
        "2A 00 00 40",  # the brightness before its source
        "2A 04 A3 0A",  # BRT_MODE = 2, and reserved bit 0 stays 1
    ],
    "rtq4554": [
        *("2C 40 10 00", "2C 42 00 00"),
        "2C 4E 1F 7D",  # VINOCP, ISET, VINOVP and VINUVP written as 3, the other three as 1; bits 7:6 are reserved
        "2C 50 31 FF",
        "2C 52 C0 00",
        *("2D C2 00 08", "2D C4 00 00", "2D C6 00 00", "2D C8 00 00"),  # the second page
        *("2E 8A 00 08", "2E AE 0A 00", "2E B0 03 CC", "2E B4 2C DE", "2E B6 04 03"),
        *("2C 28 00 40", "2C 20 02 00"),  # the brightness before its source
        "2E B2 AC A2",  # SEQ_CTRL goes last
    ],
    "mpq3364": ["38 00 02", "38 01 A8", "38 02 80"],
    OWN_CHIP: ["51 10 80 0E", "50 02 00 80"],  # its second page, and the high byte first
}
BYTES |= dict.fromkeys(("lpq3336", "lp8866"), BYTES["lp8866s"])
BYTES |= {sibling: [f"3{write[1:]}" for write in BYTES["lp8866s"]] for sibling in ("lp8864", "lp8864s")}


@pytest.mark.parametrize("device", BYTES, ids=named)
def test_its_bytes_are_the_datasheets(export, device):
    chip = export(device)
    with running("driver", chip.id, new_board(device)) as firmware:
        assert firmware.init().result == "OK"
        assert firmware.writes == BYTES[device]
        firmware.call("service")
        firmware.writes.clear()
        assert firmware.call("service") == ("OK", set(), False, False)
        assert firmware.writes == []


def test_mtp_is_never_touched_nor_taken_for_the_live_registers(export):
    export("rtq4554")
    with running("driver", "rtq4554", board := new_board("rtq4554")) as firmware:
        assert firmware.init().result == "OK"
        board.write(0x2C, b"\xfe\x00\x01")  # someone leaves it reading MTP, whose values would pass for live ones
        board.clock.sleep(0.1)
        assert firmware.call("service").result == "IDENTITY"
    assert not [write for write in firmware.writes if write.startswith("2C FE")]


def test_a_byte_order_that_was_found_on_a_real_part_is_used(export, backlit):
    export("rtq4554")
    Path("panel.toml").write_text('byte_order = "big"\n' + Path("panel.toml").read_text())
    backlit("export panel.toml --format driver -o driver")
    assert "data[1] = (uint8_t)(word >> 8u);" in Path("driver/rtq4554.c").read_text()


@pytest.fixture
def lit(export):
    export("lp8866s", f"{TI}\nSLOPE_SELECT = 0")
    with running("driver", "lp8866s", new_board("lp8866s"), new_board("lp8866s")) as firmware:
        assert firmware.init().result == "OK"
        firmware.call("service")
        firmware.writes.clear()
        yield firmware


def share(board):
    board.clock.sleep(1)
    return board.observe().string_brightness[0]


def test_it_waits_for_the_chip_but_not_for_ever(lit):
    board = lit.boards[0]
    board.power_cycle()
    assert lit.init().result == "OK"
    assert share(board) == pytest.approx(0.125, rel=0.01)
    board.set({"enable": "off"})
    began = board.clock.now()
    assert lit.init().result != "OK"
    assert board.clock.now() - began == pytest.approx(1, abs=0.01)
    board.set({"enable": "on"})
    board.clock.sleep(0.1)
    assert lit.call("service").restored


def test_after_a_dip_in_vdd_the_latest_brightness_comes_back(lit):
    board = lit.boards[0]
    assert lit.call("brightness", 0xC000).result == "OK"
    board.set({"vdd": 0, "pwm_duty": 0})
    board.clock.sleep(0.02)
    board.set({"vdd": 3.3})
    assert share(board) == 0
    assert lit.call("service")[::2] == ("OK", True)
    assert share(board) == pytest.approx(0.375, rel=0.01)
    assert not lit.call("service").restored


def test_a_current_that_an_iset_fault_has_lowered_is_not_put_back(lit):
    lit.boards[0].set({"iset_short": "on"})
    for _ in range(2):
        assert lit.call("service")[:3] == ("OK", {"ISET_STATUS"}, False)
    assert lit.writes == []
    lit.boards[0].set({"iset_short": "off"})
    lit.call("service")
    assert lit.writes == ["2A 10 00 30"]
    assert lit.call("service").faults == set()


def test_it_clears_what_it_read_and_says_when_only_enable_helps(lit):
    board = lit.boards[0]
    for volts in (46, 12):
        board.set({"vin": volts})
        board.clock.sleep(0.5)
    assert "VINOVP_STATUS" in lit.call("service").faults
    assert "2A 0E 0C 00" in lit.writes
    assert lit.call("service")[1:] == (set(), False, False)
    board.set({"string2": "open"})
    board.clock.sleep(2)
    outcome = lit.call("service")
    assert {"OPEN_LED", "LED2_FAULT"} <= outcome.faults and outcome.needs_enable_cycle


def test_two_chips_and_values_out_of_range(lit):
    assert lit.call("brightness", 1, unit=1).result == "ARGUMENT", "it was never started"
    assert lit.call("brightness", 0x10000).result == lit.call("step", 16).result == "ARGUMENT"
    assert lit.writes == []
    assert lit.init(unit=1).result == lit.call("step", 15, unit=1).result == "OK"
    assert [share(board) for board in lit.boards] == pytest.approx([0.125, 0.5], rel=0.01)


def test_another_part_is_never_written_to(lit):
    lit.boards[0] = other = new_board("rtq4554")
    for call in (("init", 0x2C), ("brightness", 1), ("service", 0)):
        assert lit.call(*call).result == "IDENTITY"
    assert lit.writes == [] and other.observe().phase == "normal"


def test_a_fault_that_init_has_read_away_is_still_reported(export):
    export("mpq3364")
    with running("driver", "mpq3364", board := new_board("mpq3364")) as firmware:
        for temperature in (180, 40):
            board.set({"temperature": temperature})
            board.clock.sleep(0.1)
        assert firmware.init().result == firmware.call("again", 0x38).result == "OK"
        assert [firmware.call("service").faults for _ in range(2)] == [{"FT_OTP"}, set()]


class Strike:
    """One trouble, at one transfer."""

    def __init__(self, board, trouble, at):
        self.board = board
        self.trouble = trouble
        self.numbers = count(-at)
        self.has_struck = False

    def __call__(self, transfer):
        is_now = next(self.numbers) == 0
        self.has_struck |= is_now
        if self.has_struck and self.trouble.startswith("stuck"):
            return b"\0\0" if self.trouble == "stuck low" else b"\xff\xff"
        if is_now and self.trouble in ("reset", "reset and silence"):
            self.board.power_cycle()
            self.board.clock.sleep(0.2 if self.trouble == "reset" else 0)
        if is_now and self.trouble == "lost reply":
            transfer()
        if is_now and self.trouble in ("no answer", "lost reply"):
            raise NoAnswer("Struck.")
        return transfer()


def raise_a_fault(board):
    """One that is set, with its cause gone, so that only the driver can lose it."""
    field = next(field for field in board.chip.fault_fields if field.access in ("status", "read-clear"))
    board.registers.put(field, 1)
    return field


def survive(firmware, chip, wanted, call, trouble, at):
    """Returns whether that transfer was reached."""
    firmware.boards[0] = board = SimulatedBoard(chip, SteppedClock())
    firmware.meddle = lambda transfer: transfer()
    if call != "init":
        assert firmware.init().result == firmware.call("service").result == "OK"
    if call == "service after a reset":
        board.power_cycle()
        board.clock.sleep(0.3)
        board.catch_up()
    fault = raise_a_fault(board)
    firmware.meddle = strike = Strike(board, trouble, at)
    if call == "brightness":
        wanted = wanted | {chip.role("brightness").name: 77}
    outcome = firmware.init() if call == "init" else firmware.call(call.split()[0], 77)
    firmware.meddle = lambda transfer: transfer()
    where = f"{trouble} at transfer {at} of {call}"
    if outcome.result == "OK":
        assert chip.settings_in(board.state.registers) == wanted, where
    assert outcome.result == "OK" or strike.has_struck, where

    board.clock.sleep(0.3)
    healed = firmware.call("service")
    assert healed.result == "OK", where
    assert chip.settings_in(board.state.registers) == wanted, where
    reported = healed.faults | (outcome.faults if outcome.result == "OK" else set())
    may_be_gone = trouble.startswith("reset") or (trouble == "lost reply" and fault.access == "read-clear")
    assert fault.name in reported or may_be_gone, where
    if call.startswith("service") and outcome.result == "OK" and not may_be_gone:
        assert fault.name in outcome.faults, where
    return strike.has_struck


@pytest.mark.parametrize("device", CHIPS, ids=named)
def test_a_failure_or_a_reset_at_any_transfer_never_gives_a_false_ok(export, device):
    chip = export(device)
    wanted = {**chip.defaults, **read_profile(Path("panel.toml"), chip).fields}
    calls = ["init", "service", "service after a reset", *(["brightness"] if chip.role("brightness") else [])]
    troubles = ["no answer", "reset"]
    if device in FIELDS or device == "lp8866s":  # its siblings differ from it only in their tables
        troubles += ["lost reply", "reset and silence", "stuck low", "stuck high"]
    with running("driver", chip.id, None) as firmware:
        for call in calls:
            for trouble in troubles:
                transfers = next(at for at in count() if not survive(firmware, chip, wanted, call, trouble, at))
                assert transfers >= 4


@pytest.mark.parametrize(
    ("device", "fields"),
    [
        ("rtq4554", ""),
        ("rtq4554", "DIMMING_MODE = 1\nPWM_FREQ_SEL = 6\nDITHER_SEL = 3"),
        ("rtq4554", 'DIMMING_MODE = "DC"'),
        ("lp8866s", ""),
    ],
)
def test_sweep_table_and_driver_give_every_step_within_two_percent(export, backlit, device, fields):
    fields += f'\nBRT_MODE = "register"\n{load_chip(device).role("slope_time").name} = 1'
    export(device, fields, light="")
    target = f"-d {device} -b sim:board.json"
    backlit(f"apply panel.toml {target}")
    assert backlit(f"sweep -o light.csv {target}").status == 0
    export(device, fields, light='measured = "light.csv"\nhighest = "900 nits"')
    steps = backlit("table panel.toml --json").json["steps"]
    full = steps[-1]["nits"] / steps[-1]["light"]
    resolved = [
        number for number, step in enumerate(steps) if abs(step["light"] - step["wanted"]) <= step["wanted"] / 100
    ]
    assert len(resolved) > 230 and steps[-1]["wanted"] * full == pytest.approx(900)
    with running("driver", device, panel := new_board(device)) as firmware:
        assert firmware.init().result == "OK"
        for number in resolved:
            assert firmware.call("step", number).result == "OK"
            panel.clock.sleep(0.3)
            assert panel.observe().nits == pytest.approx(steps[number]["wanted"] * full, rel=0.02), number


def test_a_file_that_was_written_by_hand_is_not_replaced(export, backlit):
    export("lp8866s")
    export("lp8866s")
    Path("driver/lp8866s.c").write_text("mine")
    assert backlit("export panel.toml --format driver -o driver").status == 2
    assert Path("driver/lp8866s.c").read_text() == "mine"
