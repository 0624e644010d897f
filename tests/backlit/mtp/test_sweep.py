"""Something goes wrong at every transfer of a board in a production run, in turn."""

import contextlib
from itertools import count

import pytest

from backlit.mtp import journal
from backlit.mtp.verify import verify
from backlit.profiles.profile import Profile
from support.errors import ChipError
from tests.rig.fixture import IMAGE, Fixture, holds_image


class Killed(BaseException):
    pass


def _kill(bench):
    raise Killed


def _on_board(**inputs):
    return lambda bench: bench.board.set(inputs)


def _fit(make):
    return lambda bench: setattr(bench, "board", make(bench))


def _power_back(bench):
    bench.board.set({"vin": 12})
    bench.clock.sleep(0.1)


_TAKE_OUT = _fit(lambda bench: None)
# What happens at the chosen transfer, and at the one after it.
TROUBLES = {
    "one transfer fails": (_on_board(bus="no-answer"), _on_board(bus="ok")),
    "an acknowledge is lost": (_on_board(bus="lost-ack"), None),
    "the line sticks": (_on_board(bus="stuck-sda"), None),
    "the board is taken out": (_TAKE_OUT, None),
    "the power dips": (_on_board(vin=0), _power_back),
    "a blank board takes its place unseen": (_fit(Fixture.blank_board), None),
    "a blank board takes its place": (_TAKE_OUT, _fit(Fixture.blank_board)),
    "a programmed board takes its place": (_TAKE_OUT, _fit(Fixture.programmed_board)),
    "the process is killed": (_kill, None),
}


def strike(trouble, at):
    """Returns the verdict, and whether transfer number `at` was reached."""
    bench = Fixture()
    numbers = count()
    scanned = bench.board
    steps = dict(enumerate(TROUBLES[trouble], at))
    bench.poll()

    def before_transfer():
        if step := steps.get(next(numbers)):
            step(bench)

    bench.before = before_transfer
    try:
        verdict = bench.scan("A1").headline
    except Killed:
        verdict = "killed"
        bench.restart()
    bench.before = None

    results = [entry.result for entry in journal.recent_entries() if entry.run == bench.run.file.id]
    assert bench.commands <= 1
    if verdict == "PASS":
        assert holds_image(bench.board)
        # Two blank boards cannot be told apart, so a swap with no gap, before any write, cannot show.
        assert bench.board is scanned or "unseen" in trouble
    if verdict != "killed" or bench.commands:
        assert len(results) == 1
    assert (verdict == "PASS") == (results == ["programmed"]) == (bench.run.counts.passed == 1)
    assert not (bench.commands and results == ["aborted"]), "that would say that MTP was not touched"
    if verdict == "killed" and bench.commands:
        assert results == ["unknown"]
        assert bench.run.display.headline == "UNKNOWN"

    if verdict != "PASS" and at % 10 == 0:  # the operator fits that board afresh, and the run goes on
        scanned.repair()
        bench.swap(scanned)
        if bench.scan("A1").headline in ("NOT BLANK", "FAILED BEFORE"):  # nothing shows that this board failed
            assert verdict == "FAIL"
            bench.run.confirm_label()
        assert bench.go_on().headline == "PASS"
        assert holds_image(scanned) is True
    journal.log_path().unlink(missing_ok=True)
    return verdict, next(numbers) > at


@pytest.mark.sweep
@pytest.mark.parametrize("trouble", TROUBLES)
def test_no_false_pass_no_second_command_and_no_missing_line(monkeypatch, home, trouble):
    # Thousands of attempts: other tests see to the backup and to the flushing.
    monkeypatch.setattr("os.fsync", lambda handle: None)
    monkeypatch.setattr("backlit.mtp.program.save_profile", lambda *arguments, **options: None)
    verdicts = []
    for at in count():
        verdict, was_reached = strike(trouble, at)
        verdicts.append(verdict)
        for path in home.glob("runs/*.json"):
            path.unlink()
        if not was_reached:
            break
    assert at > 150 and verdicts[-1] == "PASS"
    assert set(verdicts) != {"PASS"}


def _verify(bench):
    with contextlib.suppress(ChipError):
        return verify(bench.connection, Profile(bench.chip, IMAGE)).passed
    return False


def _confirm_button(bench):
    bench.run.confirm_label()
    return bench.go_on().headline == "PASS"


@pytest.mark.parametrize("passes", [_verify, _confirm_button])
@pytest.mark.sweep
def test_a_blank_board_never_inherits_the_match_of_a_programmed_one(monkeypatch, passes):
    monkeypatch.setattr("os.fsync", lambda handle: None)
    for at in count():
        bench = Fixture()
        numbers = count(-at)
        bench.board = bench.programmed_board()
        bench.scan(f"A{at}")
        bench.before = lambda bench=bench, numbers=numbers: next(numbers) == 0 and _fit(Fixture.blank_board)(bench)
        has_passed = passes(bench)
        assert not has_passed or holds_image(bench.board)
        if next(numbers) <= 0:
            break
    assert at > 50 and has_passed
