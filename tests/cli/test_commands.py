import subprocess
import sys
from pathlib import Path

import pytest

from cli.app import COMMANDS
from tests import datasheet
from tests.rig.bench import ALL_CHIPS, BUS_CHIPS, EXAMPLES, ROOT, without_display

SIBLINGS = ("lp8866", "lp8864", "lp8864s")


def test_chips_and_version(backlit):
    assert tuple(chip["id"] for chip in backlit("chips --json").json["chips"]) == (*ALL_CHIPS, *SIBLINGS)
    assert "512 ms (5)" in backlit("chips rtq4554").out
    assert backlit("--version").out.startswith("backlit 0.")


@pytest.mark.parametrize("chip", BUS_CHIPS)
def test_a_fresh_board_holds_the_datasheets_resets(backlit, wire, chip):
    dump = backlit(f"dump --json -d {chip.upper()} -b sim").json
    assert dump["chip"] == chip
    assert {int(at, 16) for at in dump["registers"]} == datasheet.MAPS[chip].keys()
    for address, (reset, fields) in datasheet.MAPS[chip].items():
        if any(kind != "r" for *_, kind in fields.values()):
            assert dump["registers"][f"0x{address:03X}"] == reset


def test_get_takes_fields_registers_and_addresses(backlit, monkeypatch):
    monkeypatch.setenv("BACKLIT_DEVICE", "lp8866s")
    monkeypatch.setenv("BACKLIT_BUS", "sim")
    assert backlit("get slope_select LED_INT_EN user_config1 0x0C --json").json == {
        "SLOPE_SELECT": {"raw": 5, "text": "200 ms", "value": 0.2},
        "LED_INT_EN": {"raw": 2, "text": "enabled", "value": None},
        "USER_CONFIG1": {"raw": 0x08A3, "text": "0x08A3", "value": None},
        "0x0C": {"raw": 0xAA, "text": "0x00AA", "value": None},
    }


def test_scan_does_not_guess_between_twins(backlit):
    assert backlit("scan --json -d lp8866s -b sim").json["found"][0]["chips"] == ["lp8866s", "lpq3336", "lp8866"]


def test_a_simulator_file_lasts_between_commands(backlit):
    backlit("set DP_BRT=77 -d rtq4554 -b sim:board.json")
    assert backlit("get DP_BRT --json -d rtq4554 -b sim:board.json").json["DP_BRT"]["raw"] == 77
    assert "holds a simulated rtq4554" in backlit("dump -d lp8866s -b sim:board.json").err
    Path("notes.txt").write_text("not a board")
    assert backlit("dump -d lp8866s -b sim:notes.txt").status == 2
    assert Path("notes.txt").read_text() == "not a board"


def test_an_overridden_setting_is_pointed_out(backlit):
    assert "the chip uses 305 Hz" in backlit("set PWM_FSET_SEL=0 PWM_FREQ_SEL=7 -d rtq4554 -b sim").err
    backlit("bench r_mix=36.5k -d mpq3364 -b sim:board.json")
    assert "MIX/AD pin" in backlit("set MODE=analog -d mpq3364 -b sim:board.json").err


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("dump -b sim", 2, "-d CHIP"),
        ("dump -d rtq4554", 2, "-b BUS"),
        ("dump -d rtq455 -b sim", 2, "Did you mean rtq4554?"),
        ("dump -d rtq4554 -b usb", 2, "not a bus"),
        ("dump -d mpq3386 -b sim", 2, "no bus"),
        ("get X -d mpq3386 -b sim", 2, "no bus"),
        ("dump -d rtq4554 -b sim -a 0x80", 2, "7-bit"),
        ("dump -d rtq4554 -b sim -a zz", 2, "not an address"),
        ("dump -d rtq4554 -b sim -a 0x3C", 3, "No answer"),
        ("mtp read -d lp8866s -b sim", 2, "no MTP"),
        ("dump --dev rtq4554", 2, "Did you mean --device?"),
        ("dump -d", 2, "needs a value"),
        ("dump --json=1", 2, "--json"),
        ("dump extra", 2, "extra"),
        ("get -d rtq4554 -b sim", 2, "NAME"),
        ("watch --count 0 -d rtq4554 -b sim", 2, "count"),
        ("mtp", 2, "mtp read"),
        ("frobnicate", 2, "No such command"),
        ("-d rtq4554 dump", 2, "after it"),
        ("watch --interval nan -d rtq4554 -b sim", 2, "interval"),
        ("run absent.py", 2, "no script"),
        ("watch --csv no/such/x.csv -d rtq4554 -b sim", 2, "Cannot write"),
        ("bench vin=hot -d rtq4554 -b sim", 2, "vin"),
        ("bench --inject TSD_STAT -d rtq4554 -b sim", 2, "cannot be injected"),
        ("scan -d mpq3386 -b sim", 3, "No chip answers"),
    ],
)
def test_errors_give_the_cause_and_an_exit_status(backlit, command, status, words):
    outcome = backlit(command)
    assert outcome.status == status, outcome.err
    assert words in outcome.err, outcome.err
    assert outcome.out == "", outcome.err


@pytest.mark.parametrize(
    "spelling",
    [
        "get SLOPE_SEL DP_BRT --json --device=rtq4554 --bus=sim",
        "get -d rtq4554 SLOPE_SEL --json DP_BRT -b sim",
        "get -drtq4554 -bsim --json -- SLOPE_SEL DP_BRT",
        "get SLOPE_SEL -d mpq3364 DP_BRT -d rtq4554 -b sim --json",
        "-- get SLOPE_SEL DP_BRT -d rtq4554 -b sim --json",
    ],
)
def test_every_spelling_of_the_options(backlit, spelling):
    assert list(backlit(spelling).json) == ["SLOPE_SEL", "DP_BRT"]


def test_short_flags_join_and_a_value_may_begin_with_a_dash(backlit, home):
    outcome = backlit("mtp program -yd rtq4554 --serial -A1 -b sim", EXAMPLES / "rtq4554-boost.toml")
    assert outcome.status == 0 and '"-A1"' in next(home.rglob("*.jsonl")).read_text(encoding="utf-8")


@pytest.mark.parametrize("words", ["", "mtp", *COMMANDS])
def test_everything_has_help(backlit, words):
    for spelling in ("-h", "--help"):
        outcome = backlit(f"{words} {spelling}")
        assert outcome.status == 0
        assert words in outcome.out
        assert ("None" in outcome.out) is False


@pytest.mark.slow
def test_commands_need_neither_qt_nor_a_display():
    profile = EXAMPLES / "rtq4554-boost.toml"
    commands = [
        ["chips"],
        ["dump", "-d", "rtq4554", "-b", "sim"],
        ["design", str(profile)],
        ["preview", str(profile), "--plot", "p.png"],
    ]
    script = (
        f"import sys, main; assert not any(main.main(c) for c in {commands!r}); assert 'PySide6' not in sys.modules"
    )
    subprocess.run(
        [sys.executable, "-c", script],
        env=without_display() | {"PYTHONPATH": str(ROOT)},
        check=True,
        capture_output=True,
    )
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_an_8_bit_address_that_does_not_answer_is_explained(backlit):
    outcome = backlit("dump -d rtq4554 -b sim -a 0x58")
    assert outcome.status == 3
    assert "at 0x58" in outcome.err
    assert "use 0x2C" in outcome.err
