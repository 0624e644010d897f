import csv
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests import datasheet
from tests.support.bench import ALL_CHIPS, BUS_CHIPS, EXAMPLES, ROOT

MAIN = [sys.executable, str(ROOT / "main.py")]


def without_display():
    return {
        name: value
        for name, value in os.environ.items()
        if name not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    }


def test_chips_and_version(backlit):
    assert tuple(chip["id"] for chip in backlit("chips --json").json["chips"]) == ALL_CHIPS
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
    assert backlit("scan --json -d lp8866s -b sim").json["found"][0]["chips"] == ["lp8866s", "lpq3336"]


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
    assert (outcome.status, words in outcome.err, outcome.out) == (status, True, ""), outcome.err


def test_faults_reports_then_clears(backlit):
    target = "-d rtq4554 -b sim:board.json"
    assert (backlit(f"faults {target}").status, backlit(f"faults --json {target}").json["state"]) == (0, "NORMAL")
    backlit(f"bench vin=45V {target}")
    stuck = backlit(f"faults --clear --json {target}")
    assert (stuck.status, stuck.json["state"], stuck.json["faults"], stuck.json["remaining"]) == (
        1,
        "STANDBY",
        ["VINOVP_STAT"],
        ["VINOVP_STAT"],
    )
    backlit(f"bench vin=12V {target}")
    assert "Cleared" in backlit(f"faults --clear {target}").out
    assert backlit(f"faults {target}").status == 0
    assert backlit("faults --json -d mpq3364 -b sim").json["state"] is None


def test_watch_rides_out_a_power_loss(backlit, wire):
    def supply(board, kind, text):
        board.set(
            {"vin": 0 if 0.25 < board.clock.now() - wire.transfers[0][2] < 0.65 else 12} if wire.transfers else {}
        )

    wire.before = supply
    outcome = backlit("watch --interval 0.1 --count 16 --csv run.csv -d rtq4554 -b sim")
    rows = list(csv.DictReader(Path("run.csv").read_text().splitlines()))
    stale = [row for row in rows if row["status"] == "stale"]
    assert (outcome.status, len(rows), rows[-1]["state"], wire.writes) == (0, 16, "NORMAL", [])
    assert stale and all(row["state"] == row["BST_STAT"] == row["ILED_STAT_amperes"] == "" for row in stale)
    assert float(rows[0]["ILED_STAT_amperes"]) == pytest.approx(0.1501, abs=1e-4)
    assert "Contact lost" in outcome.out and "identified again" in outcome.out


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_leaves_a_whole_csv():
    with subprocess.Popen(
        [*MAIN, *["watch", "--interval", "0", "--csv", "run.csv", "-d", "lp8866s", "-b", "sim"]], stdout=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=60)
    text = Path("run.csv").read_text()
    assert (process.returncode, text[-1], len({len(row) for row in csv.reader(text.splitlines())})) == (0, "\n", 1)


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


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a display")
class TestDisplayCheck:
    def test_with_no_display_the_window_points_to_the_command_line(self):
        done = subprocess.run([*MAIN, "--demo"], env=without_display(), capture_output=True, text=True)
        assert (done.returncode, "backlit --help" in done.stderr, "Traceback" in done.stderr) == (2, True, False)

    def test_missing_libraries_are_named_with_their_install_line(self, monkeypatch, backlit):
        monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
        monkeypatch.setenv("DISPLAY", ":77")
        monkeypatch.setattr("shutil.which", lambda name: name == "apt-get")
        monkeypatch.setattr("backlit.system.display._loads", lambda name: "icccm" not in name and "keysyms" not in name)
        outcome = backlit("doctor")
        assert (outcome.status, "sudo apt-get install libxcb-icccm4 libxcb-keysyms1" in outcome.out) == (1, True)


def test_doctor_gives_each_problem_its_fix(backlit, home, usb):
    usb.has_libusb = False
    (home / "devices").mkdir(parents=True)
    (home / "devices" / "mine.toml").write_text("format = 9")
    problems = {check["name"]: check["fix"] for check in backlit("doctor --json").json["checks"] if not check["ok"]}
    assert "libusb-1.0-0" in problems["libusb"] and "Update Backlit" in problems["Descriptor"]


def test_an_8_bit_address_that_does_not_answer_is_explained(backlit):
    outcome = backlit("dump -d rtq4554 -b sim -a 0x58")
    assert (outcome.status, "at 0x58" in outcome.err, "use 0x2C" in outcome.err) == (3, True, True)
