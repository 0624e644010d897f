"""The edges of MTP's procedure: what counts as seated, what a result says, and what stops an attempt."""

import contextlib
import dataclasses

import pytest

import backlit as api
from backlit.bus.allow import Allow
from backlit.bus.identity import identity_registers
from backlit.bus.sharing.turns import BusBusy
from backlit.health.monitor import Sample
from backlit.mtp import journal
from backlit.mtp.plan import caveat_of, check_fit, make_plan
from backlit.mtp.presence import Presence
from backlit.mtp.program import program
from backlit.mtp.result import MtpResult, can_be_proved, headline
from backlit.mtp.run import ProductionRun, clean_serial, short_time
from backlit.mtp.runfile import draft_run, end_run, open_runs, run_to_resume, save_run
from backlit.mtp.verify import prove
from backlit.profiles.profile import Profile
from devices.description.catalog import load_chip
from devices.physics.board import Board
from tests.rig.bench import MTP_COMMAND, connect, write
from tests.rig.fixture import IMAGE, Fixture

CHIP = load_chip("rtq4554")
GONE = api.NoAnswer("No answer.")


class TestPresence:
    def seated(self):
        presence = Presence(CHIP)
        presence.mark(0, CHIP.settings_in({0x28: 1}))
        seats = [(presence.observe(Sample(time), 0), presence.is_seated)[1] for time in (10, 10.49, 10.5)]
        assert seats == [False, False, True]
        assert presence.is_in_doubt is False
        assert presence.has_left is False
        return presence

    def test_a_new_one_knows_nothing(self):
        presence = Presence(CHIP)
        assert presence.is_seated is False
        assert presence.has_left is False
        assert presence.is_in_doubt is False

    @pytest.mark.parametrize(
        ("errors", "has_left"),
        [([GONE], False), ([GONE] * 2, True), ([GONE, None, GONE], False), ([BusBusy("Busy.")] * 3, False)],
    )
    def test_it_has_left_after_two_misses_running(self, errors, has_left):
        presence = self.seated()
        for error in errors:
            presence.observe(Sample(11, error=error), 0)
        assert presence.has_left == has_left
        assert presence.is_in_doubt is True
        assert presence.is_seated is False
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
    assert headline(result) == word
    assert can_be_proved(result) == provable
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.outcome = "verified"


def planned(fields=IMAGE):
    connection, board = connect("rtq4554")
    return connection, board, make_plan(connection, Profile(CHIP, fields), "p.toml")


def test_a_plan_says_how_much_its_image_gives():
    assert planned()[2].description == "p.toml, which gives 2 of the 58 settings"
    plan = planned(CHIP.defaults)[2]
    assert plan.description == f"p.toml (image {plan.checksum})"
    assert plan.is_needed is False
    assert len(plan.checksum) == 16


def test_live_registers_that_change_before_the_command_stop_it(wire):
    connection, _, plan = planned()

    def meddle(board, kind, text):
        if text == "2E B0 03 CE":
            board.registers.words[0x28] = 1

    wire.before = meddle
    result = program(connection, plan)
    assert result.outcome == "aborted"
    assert (MTP_COMMAND in wire.writes) is False
    assert "do not hold the target" in result.message and "live registers may have changed" in result.message


def test_a_chip_that_becomes_unfit_while_it_is_loaded_is_not_programmed(wire):
    connection, _, plan = planned()
    wire.before = lambda board, kind, text: text == "2E B0 03 CE" and board.set({"temperature": 180})
    began = connection.clock.now()
    assert program(connection, plan).outcome == "aborted"
    assert (MTP_COMMAND in wire.writes) is False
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
        assert result.outcome == outcome
        assert result.backup == before.backup
        assert before.message in result.message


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
    assert plan.risks == ()
    assert result.outcome == "unknown"
    assert result.awaits_power_cycle is True
    assert prove(connection, plan, result, "", None).outcome == "programmed"


def test_a_changed_fet_needs_a_board_that_confirms_it():
    bench = Fixture(start=False)
    assert "not given to confirm it" in make_plan(bench.connection, Profile(CHIP, {"MOS_SEL": 1})).risks[0].text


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


@pytest.mark.parametrize("trouble", [api.NoAnswer("No."), b"\x55\x55"])
@pytest.mark.parametrize(("lasts", "outcome"), [(1.4, "programmed"), (1.45, "unknown")])
def test_reading_back_is_tried_three_times_in_six_tenths_of_a_second(monkeypatch, trouble, lasts, outcome):
    bench = Fixture(start=False)
    plan = make_plan(bench.connection, Profile(CHIP, IMAGE))
    read = bench.read
    sent = []

    def troubled(*where):
        if sent and bench.clock.now() < sent[0] + lasts:
            if isinstance(trouble, bytes):
                return trouble
            raise trouble
        return read(*where)

    monkeypatch.setattr(bench, "read", troubled)
    result = program(bench.connection, plan, progress=lambda step: step == "store" and sent.append(bench.clock.now()))
    assert result.outcome == outcome


def words_with(state, *faults):
    field = CHIP.role("state")
    words = {field.address: next(code.read for code in field.codes.values() if code.label == state)}
    for fault in map(CHIP.fields.get, faults):
        words[fault.address] = words.get(fault.address, 0) | fault.mask
    return words


@pytest.mark.parametrize(
    ("words", "refusal"),
    [
        ({}, ""),
        (words_with("NORMAL", "VINUVP_STAT"), ""),
        (words_with("STANDBY", "MTP_CRC_STAT", "LED1_FAULT"), ""),
        (words_with("ALL_LED_FAULT"), ""),
        (words_with("BOOST_START"), "no steady state"),
        (words_with("STANDBY", "VINUVP_STAT"), "VINUVP_STAT"),
        (words_with("NORMAL", "ISET_STAT"), "ISET_STAT"),
    ],
)
def test_which_chips_are_fit_for_programming(words, refusal):
    with pytest.raises(api.ChipError, match=refusal) if refusal else contextlib.nullcontext():
        check_fit(CHIP, words)


@pytest.mark.parametrize(
    ("fields", "risks"),
    [({"BRT_MODE": 2, "DP_BRT": 0}, 1), ({"BRT_MODE": 2, "DP_BRT": 1}, 0), ({"DP_BRT": 0}, 0), ({"LED_CURRENT": 1}, 0)],
)
def test_only_a_dark_panel_is_a_risk(fields, risks):
    assert len(planned(fields)[2].risks) == risks


def test_harm_by_the_parts_is_a_remark_and_no_risk():
    connection, _ = connect("rtq4554")
    plan = make_plan(connection, Profile(CHIP, IMAGE, Board({"r_fb1": 1.2e6})))
    assert plan.risks == ()
    assert len(plan.remarks) == 1
    assert "absolute maximum" in plan.remarks[0]


@pytest.mark.parametrize(
    ("bus", "allow", "is_told"), [("/dev/i2c-1", True, True), ("/dev/i2c-1", False, False), ("sim", True, False)]
)
def test_a_kernel_driver_is_a_caveat(bus, allow, is_told):
    bench = Fixture(start=False)
    bench.url, bench.connection.allow = bus, Allow(driver=allow)
    assert ("kernel driver" in caveat_of(bench.connection)) == is_told


def test_a_board_that_was_cycled_by_hand_is_identified_again():
    bench = Fixture(start=False)
    plan = make_plan(bench.connection, Profile(CHIP, IMAGE))
    before = program(bench.connection, plan)
    asked = []

    def fit_another_part():
        bench.read = lambda address, register, length: asked.append(register) or b"\x55\x54"

    with pytest.raises(api.ChipError, match="does not look like"):
        prove(bench.connection, plan, before, "", fit_another_part)
    assert asked and set(asked) <= {register.address & 0xFF for register in identity_registers(CHIP)} | {0xFE}
    assert journal.recent_entries()[-1].result == "aborted"


def test_a_backup_is_named_after_the_serial_and_may_fill_an_empty_file(tmp_path):
    connection, _, plan = planned()
    assert program(connection, plan, serial="a/b" + "c" * 50).backup.stem.endswith("-a_b" + "c" * 37)
    for text, is_taken in (("", True), ("#", False)):
        connection, _, plan = planned()
        (path := tmp_path / "before.toml").write_text(text)
        with contextlib.nullcontext() if is_taken else pytest.raises(api.InputError, match="never overwrites"):
            assert program(connection, plan, backup=path).passed


def test_a_risky_plan_is_refused_unless_the_caller_accepts_it():
    connection, _, plan = planned({"LED_CURRENT": 0})
    assert program(connection, plan).outcome == "refused"


def test_ctrl_c_before_the_command_is_logged_and_goes_on(wire):
    connection, _, plan = planned()

    def interrupt(step):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        program(connection, plan, progress=interrupt)
    assert journal.recent_entries()[-1].message.endswith("Interrupted. MTP was not touched.")


def test_what_is_on_record_cannot_be_changed():
    bench = Fixture()
    bench.scan("A1")
    for record, name in ((bench.run.file, "checksum"), (bench.run.entries[0], "result"), (planned()[2], "target")):
        with pytest.raises(AttributeError):
            setattr(record, name, "")
    assert bench.run.file.format == 1
    assert bench.run.entries[0].format == 1
    assert len(bench.run.entries[0].attempt) == 16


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


def test_mtp_is_read_back_once_if_that_works(wire):
    connection, _, plan = planned()
    program(connection, plan)
    assert wire.writes[wire.writes.index(MTP_COMMAND) + 1 :] == ["2C FE 00 01", "2C FE 00 00"]
