"""What a production run keeps and shows: its file, its log and its display."""

import dataclasses

import pytest

import backlit as api
from backlit.mtp import journal
from backlit.mtp.run import ProductionRun, clean_serial, short_time
from backlit.mtp.runfile import draft_run, end_run, open_runs, run_to_resume, save_run
from backlit.profiles.profile import Profile
from devices.description.catalog import load_chip
from tests.rig.fixture import IMAGE, Fixture

CHIP = load_chip("rtq4554")


def test_serials_and_times_as_a_run_shows_them():
    assert clean_serial(" A\x02" + "1" * 119) == "A" + "1" * 119
    assert short_time("2026-01-02T03:04:05+00:00") == "2026-01-02 03:04:05"
    with pytest.raises(api.InputError):
        clean_serial("1" * 121)


def test_the_run_to_resume_is_the_latest_on_this_bus_and_of_this_kind(home):
    bench = Fixture(start=False)
    draft = draft_run(bench.connection, Profile(CHIP, IMAGE), "p")
    kinds = {"1": {}, "2": {}, "3": {"bus": "other:1"}, "4": {"simulated": True}, "5": {"chip": "other"}}
    for name, changes in kinds.items():
        save_run(type(draft)(**{key: getattr(draft, key) for key in draft.__struct_fields__} | changes | {"id": name}))
    resumed = []
    while run := run_to_resume(open_runs(CHIP)[0], bench.connection):
        resumed.append(run.id)
        for _ in range(2):  # another window may have ended it
            end_run(run)
    assert resumed == ["2", "1", "3"]
    assert open_runs(CHIP)[1] == []
    assert len(list(home.glob("runs/ended/*"))) == 3


def test_the_log_shows_its_tail_and_a_reader_starts_over_on_a_new_file(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda handle: None)
    reader = journal.LogFollower("abc")
    for number in range(30):
        journal.append(journal.Entry("now", "rtq4554", f"S{number}", "abc", "verified", "x" * 9700, ""))
    assert [entry.serial for entry in journal.recent_entries()] == [f"S{number}" for number in range(10, 30)]
    assert len(reader.news()) == 30
    assert reader.news() == []
    journal.log_path().unlink()
    journal.append(journal.Entry("now", "rtq4554", "new", "abc", "verified", "", ""))
    assert [entry.serial for entry in reader.news()] == ["new"]


@pytest.mark.parametrize(
    ("earlier", "verdict"),
    [
        ({}, "REPEATED"),
        ({"checksum": "other", "message": "CHECKSUM"}, "PASS"),
        ({"run": ""}, "PASS"),
        ({"simulated": True}, "PASS"),
        ({"result": "failed"}, "PASS"),
    ],
)
def test_only_a_pass_of_this_image_in_a_real_run_uses_up_a_serial(earlier, verdict):
    bench = Fixture()
    checksum = bench.run.file.checksum
    entry = journal.Entry("now", "rtq4554", "A1", checksum, "programmed", "", "", run="yesterday")
    changes = {key: checksum if value == "CHECKSUM" else value for key, value in earlier.items()}
    journal.append(dataclasses.replace(entry, **changes))
    assert bench.scan("A1").headline == verdict
    assert bench.run.can_confirm_label is False


@pytest.mark.parametrize(
    ("others", "verdict"), [([], "PASS"), (["failed", "failed"], "PASS"), (["unknown"], "NOT BLANK")]
)
def test_an_unproved_board_passes_unasked_only_if_no_other_may_hold_the_image(others, verdict):
    bench = Fixture()
    file = bench.run.file
    for number, result in enumerate(["unknown", *others]):
        journal.append(journal.Entry("now", "rtq4554", f"A{number}", file.checksum, result, "", "", run=file.id))
    bench.restart()
    bench.swap(bench.programmed_board())
    assert bench.scan("A0").headline == verdict


def test_the_display_of_a_run_and_confirming_a_label():
    bench = Fixture()
    run = bench.run
    shown = []
    with pytest.raises(api.InputError, match="No serial"):
        run.program(bench.connection)
    bench.board = bench.programmed_board()
    for step in (
        run.confirm_label,
        lambda: run.scan("A1"),
        bench.poll,
        bench.go_on,
        lambda: run.scan(" "),
        run.lose_contact,
        run.confirm_label,
    ):
        step()
        shown.append((run.display.headline, run.can_confirm_label))
    waiting = [("FIT A BOARD", False), ("FIT THE BOARD", False), ("WAIT", False)]
    assert shown == [*waiting, *[("NOT BLANK", True)] * 2, *[("NOT BLANK", False)] * 2]
    bench.poll()
    run.scan("A2")
    with pytest.raises(api.InputError, match="was ignored"):
        run.scan("A3")
    bench.go_on()
    run.confirm_label()
    assert run.display.headline == "WAIT"
    assert run.can_confirm_label is False
    assert run.is_due is True


def test_a_verdict_lists_three_mismatches_and_two_damaged_lines_are_counted():
    bench = Fixture(start=False)
    image = Profile(CHIP, {"SLOPE_SEL": 4, "PL_TSS": 1, "DP_BRT": 1, "LED_CURRENT": 1})
    bench.run = ProductionRun(draft_run(bench.connection, image, "p"), CHIP)

    def swap_after_the_command():
        if bench.commands:
            bench.board = bench.blank_board()
            bench.before = None

    bench.before = swap_after_the_command
    assert bench.scan("A1").detail.count("expected") == 3
    with journal.log_path().open("a") as log:
        log.write(f"{bench.run.file.id} one\n{bench.run.file.id} two\n")
    bench.scan("A1")
    assert bench.run.log_problem.startswith("2 lines of the log are damaged")


@pytest.mark.parametrize("line", [b"{}", b"[1]", b'{"time": 1}', b'{"a":' * 9000 + b"}", b"{\0\xff}"], ids=range(5))
def test_a_line_that_is_no_entry_is_passed_over(home, line):
    home.mkdir()
    journal.log_path().write_bytes(line + b"\n")
    assert journal.LogFollower("").news() == []
    assert journal.recent_entries() == []


def test_a_log_that_is_missing_is_empty_and_one_that_cannot_be_read_is_an_error(home):
    assert journal.LogFollower("x").news() == []
    assert journal.recent_entries() == []
    journal.log_path().mkdir(parents=True)
    for action in (journal.LogFollower("x").news, journal.check_writable):
        with pytest.raises(api.InputError, match="Cannot"):
            action()


@pytest.mark.parametrize("text", ["{", '{"a":' * 100_000, '{"format": 1, "id": 5}', '{"format": 2}'], ids=range(4))
def test_a_run_file_that_cannot_be_read_is_reported(home, text):
    (home / "runs").mkdir(parents=True)
    (home / "runs" / "a.json").write_text(text)
    assert list(map(len, open_runs(CHIP))) == [0, 1]


def test_a_run_that_cannot_be_ended_says_so(home):
    bench = Fixture()
    (home / "runs" / "ended" / f"{bench.run.file.id}.json" / "in the way").mkdir(parents=True)
    with pytest.raises(api.InputError, match="Cannot end the run"):
        end_run(bench.run.file)
