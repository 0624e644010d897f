"""A serial number passes only for its own board, and only on record."""

import dataclasses
import errno
import json

import pytest
from msgspec.structs import replace

from backlit.mtp import journal
from backlit.mtp.plan import checksum_of
from backlit.mtp.run import ProductionRun
from backlit.mtp.runfile import draft_run, save_run
from backlit.profiles.profile import Profile
from devices.description.catalog import load_chip
from devices.physics.board import Board
from tests.rig.bench import MTP_COMMAND, write_profile
from tests.rig.fixture import Fixture, holds_image

BOARD = "-d rtq4554 -b sim:board.json"


def fail_a_worn_board(bench):
    worn = bench.blank_board()
    worn.set({"mtp_worn": "slope_sel"})
    bench.swap(worn)
    assert bench.scan("SN-B").headline == "FAIL"
    return worn


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(
    ("other", "flag"), [(Fixture.programmed_board, "NOT BLANK"), (Fixture.blank_board, "OTHER BOARD")]
)
def test_a_failed_serial_does_not_pass_on_another_board(restarts, other, flag):
    bench = Fixture()
    worn = fail_a_worn_board(bench)
    if restarts:
        bench.restart()
    bench.swap(other(bench))
    assert bench.scan("sn-b").headline == flag
    assert bench.run.can_confirm_label is True
    assert bench.run.counts == (0, 1, 1)
    worn.set({"mtp_worn": "none"})
    bench.swap(worn)
    assert bench.scan("SN-B").headline == "PASS"
    assert holds_image(worn) is True
    assert bench.run.counts == (1, 0, 1)


def test_an_unproved_serial_does_not_pass_on_a_board_that_passed_before():
    bench = Fixture()
    good = bench.board
    assert bench.scan("SN-A").headline == "PASS"
    bench.swap()
    bench.before = lambda: bench.commands == 2 and setattr(bench, "board", None)
    assert bench.scan("SN-B").headline == "UNKNOWN"
    bench.before = None
    bench.swap(good)
    assert bench.scan("SN-B").headline == "NOT BLANK"


def test_any_one_spoilt_byte_of_a_pass_is_noticed_or_harmless():
    bench = Fixture()
    bench.scan("SN-1")
    (line,) = journal.log_path().read_bytes().splitlines(keepends=True)
    bench.swap()
    for place in range(len(line) - 1):
        journal.log_path().write_bytes(line[:place] + bytes([line[place] ^ 1]) + line[place + 1 :])
        reader = journal.LogFollower(bench.run.file.id, bench.run.file.checksum)
        read = [(entry.serial, entry.result, entry.run) for entry in reader.news()]
        assert read == [("SN-1", "programmed", bench.run.file.id)] or reader.may_have_damaged_line_for("sn-1"), place
        assert not reader.may_have_damaged_line_for("SN-2")


def test_a_damaged_line_is_announced_and_does_not_free_its_serial():
    bench = Fixture()
    bench.scan("SN-1")
    assert bench.run.log_problem == ""
    journal.log_path().write_bytes(journal.log_path().read_bytes().replace(b"SN-1", b"SN-7", 1))
    bench.restart()
    assert bench.run.log_problem == "1 line of the log is damaged, so the counts may be short."
    assert "LOG DAMAGED" in bench.run.csv()
    bench.swap()
    assert bench.scan("SN-1").headline == "LOG DAMAGED"
    assert bench.commands == 1
    bench.run.confirm_label()
    assert bench.go_on().headline == "PASS"


def fill_the_disk(monkeypatch):
    def no_room(handle):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", no_room)


def test_a_pass_that_cannot_be_logged_is_no_pass(backlit, wire, monkeypatch):
    wire.before = lambda board, kind, text: text == MTP_COMMAND and fill_the_disk(monkeypatch)
    write_profile("p.toml", "rtq4554", "SLOPE_SEL = 4")
    outcome = backlit("mtp program p.toml -y --json -b sim")
    assert outcome.status == 3
    assert outcome.json["passed"] is False
    assert "No space left" in outcome.json["message"]


@pytest.mark.parametrize(("serial", "status"), [("", 0), ("--serial A1", 3)])
def test_a_verify_needs_the_log_only_for_a_serial(backlit, monkeypatch, serial, status):
    write_profile("p.toml", "rtq4554", "SLOPE_SEL = 5")
    fill_the_disk(monkeypatch)
    outcome = backlit(f"mtp verify p.toml -b sim {serial}")
    assert outcome.status == status
    assert "missing from the log" in outcome.err


def test_an_attempt_is_on_record_before_its_first_write(backlit, wire, home):
    on_record = {}

    def look(board, kind, text):
        if text in ("2C 40 90 00", MTP_COMMAND):
            (path,) = home.glob("mtp-unfinished/*")
            on_record[text] = path, path.read_bytes()

    wire.before = look
    backlit("mtp program -y --serial A1 -b sim", write_profile("p.toml", "rtq4554", "SLOPE_SEL = 4"))
    wire.before = None
    for (path, data), result, words in zip(
        on_record.values(), ("aborted", "unknown"), ("live registers", "unknown"), strict=True
    ):
        journal.log_path().unlink()
        path.write_bytes(data)  # as a kill at that moment leaves it
        assert words in backlit("mtp read -d rtq4554 -b sim").err
        assert json.loads(journal.log_path().read_text())["result"] == result


class TestAChecksumFaultNeverPasses:
    @pytest.fixture(autouse=True)
    def profile(self):
        write_profile("p.toml", "rtq4554", "SLOPE_SEL = 4")

    def report_one(self, wire, when):
        def from_then_on(board, kind, text):
            if when(text):
                wire.before = lambda board, kind, text: board.machine.latch("memory-crc")

        wire.before = from_then_on

    def test_on_verifying(self, backlit, wire):
        assert backlit(f"mtp program p.toml -y {BOARD}").status == 0
        self.report_one(wire, lambda text: True)
        outcome = backlit(f"mtp verify p.toml {BOARD}")
        assert outcome.status == 1
        assert "checksum fault" in outcome.out

    def test_on_reading_back(self, backlit, wire):
        self.report_one(wire, lambda text: text == MTP_COMMAND)
        outcome = backlit(f"mtp program p.toml -y {BOARD}")
        assert outcome.status == 1
        assert "now reports an MTP checksum fault" in outcome.out

    def test_after_the_power_cycle(self, backlit, wire):
        self.report_one(wire, lambda text: journal.recent_entries())
        outcome = backlit(f"mtp program p.toml -y --power-cycle {BOARD}")
        assert outcome.status == 1
        assert "power cycle, the chip reports an MTP checksum fault" in outcome.out


@pytest.mark.parametrize(
    ("accepted", "verdict"), [(("VIN_UVLO, as an earlier release put it.",), "PASS"), ((), "REFUSED")]
)
def test_a_run_keeps_the_risks_that_it_was_started_with_and_only_its_own_board(accepted, verdict):
    bench = Fixture(start=False)
    profile = Profile(bench.chip, {"VIN_UVLO": 3}, Board({"vin_min": 6.0}))
    bench.run = ProductionRun(replace(draft_run(bench.connection, profile, "p"), risks=accepted), bench.chip)
    bench.connection.describe_board(Board({"strings": 2}))
    assert bench.scan("A1").headline == verdict


@pytest.mark.parametrize("meanwhile", [None, Fixture.swap, Fixture.restart, lambda bench: bench.run.lose_contact()])
def test_a_failed_board_that_looks_new_is_tried_again_only_while_it_is_watched(meanwhile):
    bench = Fixture(start=False)
    save_run(draft_run(bench.connection, Profile(bench.chip, {"SLOPE_SEL": 4}), "p"))
    bench.restart()
    fail_a_worn_board(bench).set({"mtp_worn": "none"})
    if meanwhile:
        meanwhile(bench)
    assert bench.scan("SN-B").headline == ("FAILED BEFORE" if meanwhile else "PASS")
    assert bench.run.can_confirm_label == bool(meanwhile)


@pytest.mark.parametrize(
    "later", [{"result": "unknown", "held": ""}, {"held": checksum_of(load_chip("rtq4554").defaults | {"DP_BRT": 1})}]
)
def test_a_later_attempt_does_not_let_another_board_wipe_out_a_failure(later):
    bench = Fixture()
    fail_a_worn_board(bench)
    journal.append(dataclasses.replace(bench.run.entries[-1], attempt="later", **later))
    other = bench.blank_board()
    other.state.mtp.stored[0x028] = 1
    bench.swap(other)
    assert bench.scan("SN-B").headline == "FAILED BEFORE"
