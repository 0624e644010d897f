import csv
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from support.clock import Clock
from tests.rig.bench import MAIN, write_profile


def test_faults_reports_then_clears(backlit):
    target = "-d rtq4554 -b sim:board.json"
    assert backlit(f"faults {target}").status == 0
    assert backlit(f"faults --json {target}").json["state"] == "NORMAL"
    backlit(f"bench vin=45V {target}")
    stuck = backlit(f"faults --clear --json {target}")
    assert stuck.status == 1
    assert stuck.json["state"] == "STANDBY"
    assert stuck.json["faults"] == ["VINOVP_STAT"]
    assert stuck.json["remaining"] == ["VINOVP_STAT"]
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
    assert outcome.status == 0
    assert len(rows) == 16
    assert rows[-1]["state"] == "NORMAL"
    assert wire.writes == []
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
    assert process.returncode == 0
    assert text[-1] == "\n"
    assert len({len(row) for row in csv.reader(text.splitlines())}) == 1


@pytest.mark.parametrize("chip", ["rtq4554", "lp8866s"])
@pytest.mark.parametrize("cause", ["output_short=on", "vin=3V"])
def test_a_fault_whose_cause_remains_is_not_called_cleared(backlit, chip, cause):
    backlit(f"bench {cause} -d {chip} -b sim:board.json")
    Clock().sleep(1)
    outcome = backlit(f"faults --clear -d {chip} -b sim:board.json")
    assert "Still set after clearing" in outcome.out


def test_a_fault_that_comes_while_clearing_is_told(backlit, monkeypatch):
    def open_a_string(connection, faults):
        connection.simulator.simulation.set({"string2": "open"})
        connection.clock.sleep(0.3)

    monkeypatch.setattr("backlit.bus.connection.Connection.clear_faults", open_a_string)
    outcome = backlit("faults --clear -d mpq3364 -b sim")
    assert "Set since then: FT_LEDO" in outcome.out
    assert outcome.status == 1


def test_watch_does_not_record_over_its_own_profile(backlit):
    before = write_profile("board.txt", "rtq4554").read_text()
    assert backlit("watch -d rtq4554 -b sim --count 1 --profile board.txt --csv board.txt").status == 2
    assert Path("board.txt").read_text() == before


def test_the_address_chooses_the_chip_in_a_capture_that_mtp_is_compared_with(backlit):
    Path("two.sh").write_text("i2cset -y 1 0x2c 0x40 0x00b0 w\ni2cset -y 1 0x3c 0x40 0x0090 w\n")
    assert backlit("mtp verify two.sh -d rtq4554 -b sim").status == 2
    assert backlit("mtp verify two.sh -d rtq4554 -b sim -a 0x2c").status == 0
