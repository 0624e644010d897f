"""The sweep, on the simulator and on an adapter."""

import csv
import io
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import backlit as api
from backlit.light.meter import NoReading, parse_reading
from support.clock import Clock
from support.user_commands import CommandFailed
from tests.rig.bench import BUS_CHIPS, MAIN, new_board

ADAPTER = "-b ftdi://ftdi:232h/1"


def rows():
    return list(csv.DictReader(line for line in Path("s.csv").read_text().splitlines() if line[0] != "#"))


def settings(board):
    return board.chip.settings_in(board.state.registers)


@pytest.fixture
def meter(monkeypatch):
    """Set `meter.prints` to a function of the reading's number, in the place of the user's command."""

    def run(command, role, variables):
        run.brightnesses.append(float(variables["BACKLIT_BRIGHTNESS"]))
        return run.prints(len(run.brightnesses))

    run.brightnesses = []
    monkeypatch.setattr("backlit.light.meter.run_user_command", run)
    return run


@pytest.mark.parametrize("chip", BUS_CHIPS)
def test_in_the_demo_the_panel_is_not_linear_and_all_is_put_back(backlit, chip):
    target = f"-d {chip} -b sim:board.json --json"
    before = backlit(f"dump {target}").json, backlit(f"bench {target}").json["inputs"]
    outcome = backlit(f"sweep -o s.csv {target}")
    points = outcome.json["points"]
    assert outcome.status == 0 and outcome.json["drift"] == pytest.approx(0, abs=1e-3)
    assert len(points) == len(rows()) == 34 and "34/34" in outcome.err
    assert [points[index]["brightness"] for index in (0, -2, -1)] == [1, 0, 1]
    assert sum(0 < point["brightness"] < 0.01 for point in points) >= 5, "the night range"
    slopes = [point["nits"] / point["brightness"] for point in points if point["nits"]]
    assert max(slopes) > 1.2 * min(slopes)
    Clock().sleep(2)
    assert (backlit(f"dump {target}").json, backlit(f"bench {target}").json["inputs"]) == before


def test_it_waits_out_the_slope_and_reports_drift(backlit, usb, meter, wire):
    board = usb.plug(new_board("lp8866s", Clock())).board
    meter.prints = lambda number: f"{board.observe().string_brightness[0] * (900 if number == 6 else 1000)}\n"
    outcome = backlit(f"sweep -d lp8866s {ADAPTER} -o s.csv --meter m --points 5 --settle 0s")
    assert [float(row["nits"]) for row in rows()[:5]] == pytest.approx(
        [b * 1000 for b in meter.brightnesses[:5]], abs=0.1
    )
    assert "warning: At 100 % the light drifted by -10.0 %" in outcome.out
    assert wire.writes[:2] == ["2A 00 FF FF", "2A 04 A3 0A"] and set(wire.writes[-2:]) == {"2A 00 00 00", "2A 04 A3 08"}


def _raise(error):
    raise error


ENDINGS = {
    "a fault": (lambda board: (board.set({"string2": "open"}), board.clock.sleep(2)), 1, "OPEN_LED"),
    "Ctrl-C": (lambda board: signal.raise_signal(signal.SIGINT), 130, "stopped"),
    "a kill": (lambda board: signal.raise_signal(signal.SIGTERM), 130, "stopped"),
    "another master": (lambda board: board.write(0x2A, b"\x06\x01\x01"), 1, "LED1_SHORT_DISABLE"),
    "a short silence": (
        lambda board: (board.set({"bus": "no-answer"}), board.state.script.append((300, "bus", "ok"))),
        3,
        "0x2A",
    ),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_however_it_ends_the_settings_are_back_and_the_points_kept(backlit, usb, meter, ending):
    board = usb.plug(new_board("lp8866s", Clock())).board
    before = settings(board)
    strike, status, words = ENDINGS[ending]
    meter.prints = lambda number: (number == 4 and strike(board), "500")[1]
    outcome = backlit(f"sweep -d lp8866s {ADAPTER} -o s.csv --meter m")
    assert outcome.status == status and words in outcome.err and "3 of 34 readings are kept" in outcome.err
    assert len(rows()) == 3, "the fourth was taken of a disturbed chip"
    assert settings(board) | {"LED1_SHORT_DISABLE": 0} == before


@pytest.mark.parametrize("at", range(1, 6))
def test_ctrl_c_in_the_middle_of_a_write(backlit, usb, meter, wire, at):
    board = usb.plug(new_board("lp8866s", Clock())).board
    before = settings(board)
    meter.prints = lambda number: "500"
    is_due = lambda: len(wire.writes) == at and wire.transfers[-1][0] == "write"  # noqa: E731
    wire.before = lambda *transfer: is_due() and signal.raise_signal(signal.SIGINT)
    assert backlit(f"sweep -d lp8866s {ADAPTER} -o s.csv --meter m").status == 130
    assert settings(board) == before


def test_a_chip_that_was_reset_or_has_gone_is_not_said_to_be_as_it_was(backlit, usb, meter):
    board = usb.plug(new_board("rtq4554", Clock())).board
    backlit(f"set BRT_MODE=register DP_BRT=40% -d rtq4554 {ADAPTER}")
    meter.prints = lambda number: (number == 2 and (board.power_cycle(), board.clock.sleep(1)), "500")[1]
    assert "nothing was put back" in backlit(f"sweep -d rtq4554 {ADAPTER} -o s.csv --meter m").err
    board.repair()
    board.clock.sleep(1)
    backlit(f"faults --clear -d rtq4554 {ADAPTER}")
    meter.prints = lambda number: (board.set({"bus": "no-answer"}), "500")[1]
    outcome = backlit(f"sweep -d rtq4554 {ADAPTER} -o s.csv --meter m")
    assert outcome.status == 3 and "set DP_BRT = 100 %, BRT_MODE = PWM pin" in outcome.err


def test_a_board_with_a_fault_is_not_swept_and_an_old_file_stays(backlit, wire):
    Path("s.csv").write_text("old")
    backlit("bench string2=open -d rtq4554 -b sim:board.json")
    Clock().sleep(2)
    outcome = backlit("sweep -o s.csv -d rtq4554 -b sim:board.json")
    assert outcome.status == 2 and "OPEN_LED_STAT" in outcome.err
    assert not wire.writes and Path("s.csv").read_text() == "old"


def test_a_meter_that_fails(backlit, meter):
    command = "sweep -o s.csv -d rtq4554 -b sim --meter m --points 9"
    meter.prints = lambda number: "timeout 5" if number == 3 else str(1000 * meter.brightnesses[-1])
    outcome = backlit(command)
    assert outcome.status == 1 and "no reading for point 3" in outcome.out and rows()[2]["status"] == "FAILED"
    meter.prints = lambda number: str(min(600, 1000 * meter.brightnesses[-1]))
    assert "stays the same" in backlit(command).out
    meter.prints = lambda number: "900"
    assert "hardly followed" in backlit(command).out
    meter.brightnesses.clear()
    meter.prints = lambda number: "900" if number < 3 else _raise(CommandFailed("It is unplugged."))
    assert "unplugged" in backlit(command).err
    assert len(rows()) == 10, "the last whole sweep stays"
    assert Path("s-unfinished.csv").read_text().count("FAILED") == 3


def test_typed_readings_and_a_pin_that_a_person_sets(backlit, usb, monkeypatch, wire):
    usb.plug(new_board("mpq3364", Clock()))
    monkeypatch.setattr("sys.stdin", io.StringIO("800 nits\nlots\n0,5\n0\n792\n"))
    outcome = backlit(f"sweep -o s.csv --points 3 -d mpq3364 {ADAPTER}")
    assert outcome.status == 0 and "Set the DIM pin to 100 %" in outcome.err and "'lots' is not" in outcome.err
    assert [row["nits"] for row in rows()] == ["800.0", "0.5", "0.0", "792.0"] and not wire.writes
    assert backlit(f"sweep -o s.csv -d mpq3364 {ADAPTER}").status == 2, "the input has ended"


@pytest.mark.parametrize(
    ("printed", "nits"),
    [
        ("Place the instrument\n Result is XYZ: 1064.2 1119.8 1219.0, D50 Lab: 243 -5 -40\nHit ESC", 1119.8),
        ("+8.125E+02\r\n", 812.5),
        ("connecting to port 3\nLv = 12,5 cd/m²", 12.5),
        ("-0.002", 0),
    ],
)
def test_what_meters_print(printed, nits):
    assert parse_reading(printed) == nits


@pytest.mark.parametrize(
    "printed", ["", "nan", "9.9e37", "-5", "1,250", "12 34", "error 17", "50 lux", "812\nOverload"]
)
def test_what_is_no_reading(printed):
    with pytest.raises(NoReading):
        parse_reading(printed)


def test_the_api():
    with api.connect("rtq4554", "sim", virtual_time=True) as chip:
        result = chip.sweep("s.csv", meter=lambda brightness: chip.bench.measure().nits / 2, points=5)
        assert result.points[0][1] == pytest.approx(chip.sweep("t.csv").points[0][1] / 2)
        with pytest.raises(ZeroDivisionError):
            chip.sweep("s.csv", meter=lambda brightness: 1 / brightness)
        assert chip.get("BRT_MODE").text == "PWM pin"


@pytest.mark.slow
def test_another_backlit_as_the_meter_command():
    Path("meter.py").write_text("import backlit\nprint(backlit.connect('rtq4554', 'sim:b.json').bench.measure().nits)")
    meter = subprocess.list2cmdline([sys.executable, *MAIN[1:], "run", "meter.py"])
    words = ["sweep", "-d", "rtq4554", "-b", "sim:b.json", "-o", "s.csv", "--points", "3", "--settle", "0"]
    outcome = subprocess.run([*MAIN, *words, "--meter", meter], capture_output=True, encoding="utf-8")
    assert outcome.returncode == 0, outcome.stderr
    assert float(rows()[0]["nits"]) > 1000 > 1 > float(rows()[1]["nits"])
