"""The edges of MTP's procedure: what counts as seated, what a result says, and what stops an attempt."""

import dataclasses

import pytest

import backlit as api
from backlit.bus.sharing.turns import BusBusy
from backlit.health.monitor import Sample
from backlit.mtp import journal
from backlit.mtp.plan import make_plan
from backlit.mtp.presence import Presence
from backlit.mtp.program import program
from backlit.mtp.result import MtpResult, can_be_proved, headline
from backlit.mtp.run import clean_serial, short_time
from backlit.mtp.runfile import draft_run, end_run, open_runs, run_to_resume, save_run
from backlit.mtp.verify import prove
from backlit.profiles.profile import Profile
from devices.description.catalog import load_chip
from tests.rig.bench import MTP_COMMAND, connect, write
from tests.rig.fixture import IMAGE, Fixture

CHIP = load_chip("rtq4554")
GONE = api.NoAnswer("No answer.")


class TestPresence:
    def seated(self):
        presence = Presence(CHIP)
        presence.mark(0, CHIP.settings_in({0x28: 1}))
        seats = [(presence.observe(Sample(time), 0), presence.is_seated)[1] for time in (10, 10.49, 10.5)]
        assert (seats, presence.is_in_doubt, presence.has_left) == ([False, False, True], False, False)
        return presence

    def test_a_new_one_knows_nothing(self):
        presence = Presence(CHIP)
        assert (presence.is_seated, presence.has_left, presence.is_in_doubt) == (False, False, False)

    @pytest.mark.parametrize(
        ("errors", "has_left"),
        [([GONE], False), ([GONE] * 2, True), ([GONE, None, GONE], False), ([BusBusy("Busy.")] * 3, False)],
    )
    def test_it_has_left_after_two_misses_running(self, errors, has_left):
        presence = self.seated()
        for error in errors:
            presence.observe(Sample(11, error=error), 0)
        assert (presence.has_left, presence.is_in_doubt, presence.is_seated) == (has_left, True, False)
        presence.mark(0)
        presence.observe(Sample(12, error=GONE), 0)
        assert not presence.has_left

    @pytest.mark.parametrize(
        ("word", "contact", "is_in_doubt"), [(1, 0, False), (2, 0, True), (0, 0, True), (1, 1, True)]
    )
    def test_other_settings_or_a_lost_contact_raise_doubt(self, word, contact, is_in_doubt):
        presence = self.seated()
        presence.observe(Sample(11, {0x28: word}, has_settings=True), contact)
        assert presence.is_in_doubt == is_in_doubt


@pytest.mark.parametrize(
    ("result", "word", "provable"),
    [
        (MtpResult("programmed", ""), "PASS", True),
        (MtpResult("verified", "", is_self_comparison=True), "NO IMAGE", False),
        (MtpResult("unknown", ""), "UNKNOWN", False),
        (MtpResult("unknown", "", awaits_power_cycle=True), "UNKNOWN", True),
        (MtpResult("failed", ""), "FAIL", False),
        (MtpResult("aborted", ""), "FAIL", False),
    ],
)
def test_a_results_word_and_next_step(result, word, provable):
    assert (headline(result), can_be_proved(result)) == (word, provable)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.outcome = "verified"


def planned(fields=IMAGE):
    connection, board = connect("rtq4554")
    return connection, board, make_plan(connection, Profile(CHIP, fields), "p.toml")


def test_a_plan_says_how_much_its_image_gives():
    assert planned()[2].description == "p.toml, which gives 2 of the 58 settings"
    plan = planned(CHIP.defaults)[2]
    assert (plan.description, plan.is_needed, len(plan.checksum)) == (f"p.toml (image {plan.checksum})", False, 16)


def test_live_registers_that_change_before_the_command_stop_it(wire):
    connection, _, plan = planned()

    def meddle(board, kind, text):
        if text == "2E B0 03 CE":
            board.registers.words[0x28] = 1

    wire.before = meddle
    result = program(connection, plan)
    assert (result.outcome, MTP_COMMAND in wire.writes) == ("aborted", False)
    assert "do not hold the target" in result.message and "live registers may have changed" in result.message


def test_a_chip_that_becomes_unfit_while_it_is_loaded_is_not_programmed(wire):
    connection, _, plan = planned()
    wire.before = lambda board, kind, text: text == "2E B0 03 CE" and board.set({"temperature": 180})
    began = connection.clock.now()
    assert (program(connection, plan).outcome, MTP_COMMAND in wire.writes) == ("aborted", False)
    assert 0.9 <= connection.clock.now() - began < 1, "it waited for a soft start to end"


@pytest.mark.parametrize(
    ("fields", "worn", "advice"),
    [
        ({"SLOPE_SEL": 4}, "slope_sel", "Nothing was stored."),
        (IMAGE, "slope_sel", "program the backup before trying again"),
        (CHIP.defaults | IMAGE, "slope_sel", "a cell is worn. Check the supply before trying again"),
    ],
)
def test_the_advice_after_a_failure(fields, worn, advice):
    connection, board, plan = planned(fields)
    board.set({"mtp_worn": worn})
    steps = []
    result = program(connection, plan, progress=steps.append)
    assert advice in result.message and result.mismatches == ("SLOPE_SEL: expected 256 ms, found 512 ms",)
    assert steps == ["backup", "write", "store", "verify"]


def test_a_proof_by_hand_compares_what_the_chip_then_holds():
    for spoils, outcome in ((False, "programmed"), (True, "failed")):
        bench = Fixture(start=False)
        plan = make_plan(bench.connection, Profile(CHIP, IMAGE))
        before = program(bench.connection, plan)

        def cycle(bench=bench, spoils=spoils):
            bench.board = bench.blank_board() if spoils else bench.board

        result = prove(bench.connection, plan, before, "", cycle)
        assert (result.outcome, result.backup, result.message.startswith(before.message)) == (
            outcome,
            before.backup,
            True,
        )


def test_a_proof_of_the_live_registers_counts_only_if_they_were_stored():
    for stores in (False, True):
        connection, _ = connect("rtq4554")
        write(connection, {"SLOPE_SEL": 4 if stores else 5})
        plan = make_plan(connection, None)
        before = program(connection, plan)
        assert (prove(connection, plan, before, "", None) == before) != stores


def test_storing_the_same_values_over_a_checksum_fault_awaits_a_power_cycle():
    connection, board = connect("rtq4554")
    board.machine.latch("memory-crc")
    plan = make_plan(connection, Profile(CHIP, CHIP.defaults))
    result = program(connection, plan)
    assert (plan.risks, result.outcome, result.awaits_power_cycle) == ((), "unknown", True)
    assert prove(connection, plan, result, "", None).outcome == "programmed"


def test_a_changed_fet_needs_a_board_that_confirms_it():
    bench = Fixture(start=False)
    assert "not given to confirm it" in make_plan(bench.connection, Profile(CHIP, {"MOS_SEL": 1})).risks[0]


def test_serials_and_times_as_a_run_shows_them():
    assert (clean_serial(" A\x02" + "1" * 119), short_time("2026-01-02T03:04:05+00:00")) == (
        "A" + "1" * 119,
        "2026-01-02 03:04:05",
    )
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
    assert (resumed, open_runs(CHIP)[1], len(list(home.glob("runs/ended/*")))) == (["2", "1", "3"], [], 3)


def test_the_log_shows_its_tail_and_a_reader_starts_over_on_a_new_file(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda handle: None)
    reader = journal.Reader("abc")
    for number in range(30):
        journal.append(journal.Entry("now", "rtq4554", f"S{number}", "abc", "verified", "x" * 9700, ""))
    assert [entry.serial for entry in journal.recent_entries()] == [f"S{number}" for number in range(10, 30)]
    assert (len(reader.news()), reader.news()) == (30, [])
    journal.log_path().unlink()
    journal.append(journal.Entry("now", "rtq4554", "new", "abc", "verified", "", ""))
    assert [entry.serial for entry in reader.news()] == ["new"]
