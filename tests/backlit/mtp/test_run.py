import csv
import io
import json

import pytest
from msgspec.structs import replace

from backlit.mtp import journal
from backlit.mtp.run import ProductionRun
from backlit.mtp.runfile import draft_run, end_run, open_runs
from backlit.profiles.profile import Profile
from support.errors import InputError
from tests.rig.fixture import Fixture, holds_image


@pytest.fixture
def bench():
    return Fixture()


def logged():
    return [(entry.serial, entry.result) for entry in journal.recent_entries()]


def test_boards_in_a_row_are_counted_and_exported(bench):
    for serial in ("A1", "\x02A2\x1d\r", "=1+1"):
        if serial == "=1+1":
            bench.board.set({"mtp_worn": "pl_tss"})
        assert (bench.scan(serial).headline == "PASS") == holds_image(bench.board) == (serial != "=1+1")
        assert bench.swap().headline == "SCAN"
    assert bench.run.counts == (2, 1, 0)
    rows = list(csv.DictReader(io.StringIO(bench.run.csv())))
    assert [(row["serial"], row["verdict"]) for row in rows] == [("A1", "PASS"), ("A2", "PASS"), ("'=1+1", "FAIL")]
    assert {(row["image"], row["checksum"], row["simulated"]) for row in rows} == {
        ("panel.toml", bench.run.file.checksum, "no")
    }


def test_a_board_gets_the_whole_image_whatever_it_held(bench):
    bench.board.state.mtp.stored[0x028] = 0x1234
    assert bench.scan("A1").headline == "PASS"
    assert holds_image(bench.board) is True


def test_a_scan_waits_for_its_board(bench):
    board = bench.board
    bench.board = None
    assert bench.scan("A1").headline == "FIT THE BOARD"
    assert logged() == []
    bench.board = board
    bench.poll(1)
    assert not bench.run.is_due, "a board that has only just made contact may not be seated"
    assert bench.go_on().headline == "PASS"


@pytest.mark.parametrize("how", ["taken out", "swapped between two polls", "disconnected"])
def test_a_pass_goes_with_its_board(bench, how):
    bench.scan("A1")
    assert bench.poll().headline == "PASS"
    if how == "disconnected":
        bench.run.lose_contact()
    else:
        bench.board = None if how == "taken out" else bench.blank_board()
    assert bench.poll(1 if bench.board is None else 2).headline != "PASS"


def test_a_repeated_serial_is_flagged_and_the_board_left_alone(bench):
    bench.scan("a1")
    bench.swap()
    assert bench.scan("A1").headline == "REPEATED"
    assert bench.board.state.mtp.write_cycles == 0
    assert bench.scan("A2").headline == "PASS"
    assert bench.run.counts == (2, 0, 1)


def test_a_serial_of_an_earlier_run_of_the_image_is_a_repeat_too(bench):
    bench.scan("A1")
    end_run(bench.run.file)
    assert "earlier run" in Fixture().scan("A1").detail


@pytest.mark.parametrize("worn", ["none", "pl_tss"])
@pytest.mark.parametrize("between", ["nothing", "a glitch", "a restart"])
def test_a_board_that_never_left_is_flagged(bench, worn, between):
    bench.board.set({"mtp_worn": worn})
    bench.scan("A1")
    if between == "a glitch":
        bench.board.set({"bus": "no-answer"})
        bench.poll(1)
        bench.board.set({"bus": "ok"})
    elif between == "a restart":
        bench.restart()
    assert bench.scan("A2").headline == "NOT SWAPPED"
    assert bench.commands == 1
    assert logged()[-1] == ("A2", "refused")
    bench.swap()
    assert bench.scan("A2").headline == "PASS"


def test_a_swap_that_no_poll_saw_is_known_by_the_blank_mtp(bench):
    bench.scan("A1")
    bench.board = bench.blank_board()
    assert bench.scan("A2").headline == "PASS"
    assert holds_image(bench.board) is True


def test_a_board_that_comes_back_under_another_serial_needs_the_operators_word(bench):
    bench.scan("A1")
    bench.swap(bench.board)
    assert bench.scan("A2").headline == "NOT BLANK"
    assert bench.scan("A2").headline == "NOT BLANK"
    bench.run.confirm_label()
    assert bench.go_on().headline == "PASS"
    assert bench.commands == 1


def test_that_word_cannot_be_given_once_the_board_has_gone(bench):
    bench.board = bench.programmed_board()
    bench.scan("A1")
    assert bench.run.can_confirm_label
    bench.swap(bench.programmed_board())
    bench.run.confirm_label()
    assert bench.go_on().headline == "SCAN"
    assert bench.run.counts.passed == 0


def test_a_failed_board_can_be_tried_again_and_counts_once(bench):
    bench.board.set({"mtp_worn": "pl_tss"})
    assert "PL_TSS" in bench.scan("A1").detail
    assert bench.poll().headline == "FAIL"
    bench.board.set({"mtp_worn": "none"})
    assert bench.scan("A1").headline == "PASS"
    assert bench.run.counts == (1, 0, 0)


def test_a_run_carries_on_after_a_restart_until_it_is_ended(bench):
    bench.scan("A1")
    bench.restart()
    assert bench.run.counts == (1, 0, 0)
    assert bench.poll().headline == "SCAN"
    bench.swap()
    assert [bench.scan(serial).headline for serial in ("A1", "A2")] == ["REPEATED", "PASS"]
    end_run(bench.run.file)
    assert open_runs(bench.chip) == ([], [])


def test_a_log_that_an_editor_saved_still_counts(bench):
    bench.scan("A1")
    journal.log_path().write_bytes(b"\xef\xbb\xbf" + journal.log_path().read_bytes().strip())
    bench.restart()
    bench.swap()
    assert bench.scan("A1").headline == "REPEATED"
    assert bench.run.counts == (1, 0, 1)


def test_a_risk_that_was_not_accepted_at_the_start_is_refused(bench):
    bench.mtp_risk = "It repeats."
    assert bench.scan("A1").headline == "REFUSED"
    assert bench.commands == 0


def test_accepting_the_risk_of_one_bus_accepts_no_risk_of_the_image_on_another():
    bench = Fixture(start=False)
    bench.mtp_risk = "It repeats."
    file = draft_run(bench.connection, Profile(bench.chip, {"LED_CURRENT": 0}), "dark.toml")
    # As if the image had not been known for a risk when the run was started.
    bench.run = ProductionRun(replace(file, risks=("It repeats.",)), bench.chip)
    bench.mtp_risk = ""
    assert bench.scan("A1").headline == "REFUSED"
    assert bench.commands == 0


def test_an_accepted_risk_of_the_image_stays_accepted_however_it_is_worded():
    bench = Fixture(start=False)
    file = draft_run(bench.connection, Profile(bench.chip, {"LED_CURRENT": 0}), "dark.toml")
    bench.run = ProductionRun(replace(file, risks=("It stays dark, as an older release put it.",)), bench.chip)
    assert bench.scan("A1").headline == "PASS"


def test_an_attempt_that_is_aborted_is_logged_once(bench):
    bench.before = lambda: journal.log_path().parent.joinpath("backups").exists() and setattr(bench, "board", None)
    assert bench.scan("A1").headline == "FAIL"
    assert logged() == [("A1", "aborted")]


def test_a_pass_that_cannot_be_logged_is_no_pass(bench):
    def block_the_log():
        if bench.commands and journal.log_path().is_file():
            journal.log_path().unlink()
            journal.log_path().mkdir()

    bench.before = block_the_log
    assert bench.scan("A1").headline == "UNKNOWN"


@pytest.mark.parametrize("damage", [{"fields": {"SLOPE_SEL": 4}}, {"checksum": "0"}, {"format": 3}, {"board": 5}])
def test_an_image_that_was_tampered_with_is_not_resumed(bench, home, damage):
    (path,) = home.glob("runs/*.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | damage))
    runs, (problem,) = open_runs(bench.chip)
    assert runs == []
    assert path.name in problem.cause


def test_two_fixtures_on_one_run_know_each_others_serials(bench):
    other = Fixture(start=False)
    other.run = ProductionRun(bench.run.file, bench.chip)
    assert [bench.scan("A1").headline, other.scan("A1").headline, other.scan("A2").headline] == [
        "PASS",
        "REPEATED",
        "PASS",
    ]


def test_an_endless_scan_is_refused(bench):
    with pytest.raises(InputError, match="120 characters"):
        bench.run.scan("A" * 5000)
