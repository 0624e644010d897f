"""What the editor shows of each value, and what it asks the gate for."""

from pathlib import Path

import pytest

from backlit.bus.gate import WriteInterrupted
from backlit.bus.judgement import Concern, Refused
from backlit.editing.editor import Editor, Origin
from backlit.editing.entry import entry_hint, parse_entry
from backlit.profiles.profile import Profile
from devices.description.catalog import load_chip
from devices.physics.board import Board
from support.errors import InputError, NoAnswer
from tests.backlit.editing.test_editor import CHIP, DEMO_BOARD, words_of
from tests.rig.bench import demo

SLOPE = CHIP.fields["SLOPE_SEL"]
STATE = CHIP.role("state")


def connected(settings=(), board=None):
    editor = Editor(CHIP)
    editor.attach(words_of(dict(settings)), board)
    return editor


def test_where_a_value_comes_from():
    editor = Editor(CHIP)
    origins = [editor.origin("SLOPE_SEL")]
    for step in (
        lambda: editor.edit({"SLOPE_SEL": 1}),
        lambda: editor.attach(words_of({}), None),
        editor.write_pending,
        editor.take_request,
        lambda: editor.failed(NoAnswer("No.")),
        lambda: editor.refresh(words_of({"SLOPE_SEL": 1}), False),
    ):
        step()
        origins.append((editor.origin("SLOPE_SEL"), editor.waiting))
    waits = {"SLOPE_SEL"}
    assert origins == [
        Origin.DEFAULT,
        (Origin.PROFILE, set()),
        (Origin.STAGED, waits),
        (Origin.SENDING, set()),
        (Origin.SENDING, set()),
        (Origin.FAILED, waits),
        (Origin.CHIP, set()),
    ]
    assert editor.failures == {}


def test_a_registers_word_is_the_chips_with_the_settings_in_view():
    editor = Editor(CHIP)
    editor.edit({"SLOPE_SEL": 4})
    assert editor.word(0x040) == 0x0090
    assert editor.word(STATE.address) is None
    assert editor.live is None
    assert editor.code(STATE) is None
    editor.attach(words_of({}) | {0x040: 0x00B4, STATE.address: 0x0D}, None)
    assert editor.word(0x040) == 0x0094
    assert editor.word(STATE.address) == 0x0D
    assert editor.code(STATE) == 0x0D
    assert editor.chip_setup.codes["SLOPE_SEL"] == 5
    assert editor.setup.codes["SLOPE_SEL"] == 4


def test_changed_means_since_connecting_or_opening_or_still_pending():
    editor = Editor(CHIP)
    editor.load(Profile(CHIP, {"SLOPE_SEL": 4}), Path("p.toml"))
    marks = [editor.is_changed(SLOPE)]
    for step in (
        lambda: editor.attach(words_of({}), None),
        lambda: editor.refresh(words_of({"SLOPE_SEL": 4}), False),
        lambda: editor.load(Profile(CHIP), None),
        lambda: editor.attach(None, None),
        lambda: editor.edit({"SLOPE_SEL": 6}),
    ):
        step()
        marks.append(editor.is_changed(SLOPE))
    assert marks == [False, True, True, False, False, True]


def test_views_are_told_of_each_change_and_of_no_idle_poll():
    told = []
    editor = Editor(CHIP, lambda: told.append(1))
    editor.refresh(words_of({}), False)
    editor.attach(words_of({}), None)
    editor.refresh(words_of({}), False)
    assert len(told) == 1
    assert editor.stale is False
    for _ in range(2):
        editor.refresh({}, True)
    assert len(told) == 2
    assert editor.stale is True
    assert editor.live == words_of({})


def test_another_chips_profile_takes_the_place_of_the_last():
    editor = Editor(CHIP)
    other = load_chip("mpq3364")
    editor.edit({"SLOPE_SEL": 1})
    editor.load(Profile(other, board=Board({"strings": 4})), None)
    assert editor.last_read.chip == other
    assert editor.settings == other.defaults
    assert editor.next_undo is None
    assert editor.board.source("strings") == "example"
    assert editor.document.is_unsaved is False


def test_undo_steps_are_named_merged_and_limited():
    editor = Editor(CHIP)
    titles = []
    for codes in ({"SLOPE_SEL": 4}, {"SLOPE_SEL": 1, "PL_TSS": 0}, {"SLOPE_SEL": 2, "PL_TSS": 1, "DP_BRT": 0}):
        editor.edit(codes, merge=True)
        titles.append(editor.next_undo.title)
    assert titles == ["SLOPE_SEL = 256 ms", "SLOPE_SEL = 1 ms, PL_TSS = 25 ms", "3 settings"]
    editor.edit({"DP_BRT": 1})
    editor.edit({"DP_BRT": 2}, merge=True)
    editor.undo()
    assert editor.settings["DP_BRT"] == 0
    assert editor.next_redo.after == {"DP_BRT": 2}
    for code in range(1, 300):
        editor.edit({"DP_BRT": code})
    editor.edit({"DP_BRT": 299})
    assert editor.next_redo is None
    editor.undo()
    editor.undo()
    assert editor.next_undo.after == {"DP_BRT": 297}
    assert editor.next_redo.after == {"DP_BRT": 298}
    while editor.next_undo:
        editor.undo()
    assert editor.settings["DP_BRT"] == 99


def test_redo_writes_what_is_in_sight_and_stages_the_rest():
    for in_sight in (["DP_BRT"], []):
        editor = connected()
        editor.edit({"DP_BRT": 1})
        editor.take_request()
        editor.wrote(words_of({"DP_BRT": 1}))
        editor.undo(["DP_BRT"])
        editor.take_request()
        editor.wrote(words_of({}))
        editor.redo(in_sight)
        assert editor.has_writes == bool(in_sight)
        assert editor.pending == {"DP_BRT": 1}


def test_a_staged_edit_is_not_written_by_undoing_it():
    editor = connected()
    editor.stage({"DP_BRT": 1}, "Staged")
    editor.undo(["DP_BRT"])
    editor.redo(["DP_BRT"])
    assert editor.has_writes is False
    assert editor.pending == {"DP_BRT": 1}


def test_discarding_keeps_in_the_profile_only_what_its_file_names():
    editor = connected()
    editor.load(Profile(CHIP, {"SLOPE_SEL": 1}), Path("p.toml"))
    editor.stage({"DP_BRT": 1}, "Staged")
    editor.drop(editor.pending)
    assert editor.document.fields == {"SLOPE_SEL": 5}


def test_only_writing_everything_is_judged_as_a_profile_and_insisting_lasts_for_one_request():
    editor = connected()
    harm = Concern("harm", "Too much.")
    editor.write_pending(accepted=[harm])
    editor.edit({"PL_TSS": 0})
    requests = [editor.take_request()]
    editor.stage({"SLOPE_SEL": 1, "DP_BRT": 1}, "Staged")
    for names, accepted in ((None, ()), (["DP_BRT"], [harm])):
        editor.write_pending(names, accepted)
        requests.append(editor.take_request())
    editor.edit({"DP_BRT": 2})
    requests.append(editor.take_request())
    assert [(one.profile_board is not None, list(one.accepted), one.only_changes) for one in requests] == [
        (False, [], True),
        (True, [], True),
        (False, [harm], True),
        (False, [], True),
    ]
    assert requests[2].codes == {"DP_BRT": 1}


def test_a_failure_marks_what_did_not_arrive_and_was_not_asked_for_again():
    editor = connected()
    editor.edit({"SLOPE_SEL": 1, "DP_BRT": 1, "LED_CURRENT": 1})
    editor.take_request()
    editor.edit({"LED_CURRENT": 2})
    editor.failed(WriteInterrupted(NoAnswer("No."), ["SLOPE_SEL"], [], ["DP_BRT"]))
    assert list(editor.failures) == ["DP_BRT"]
    editor.take_request()
    editor.failed(Refused([Concern("danger", "Odd.")], "Nothing."))
    assert editor.failures["LED_CURRENT"] == "Held back. Odd."


def test_on_the_simulator_a_given_value_stays_given_until_it_is_changed():
    editor = connected(board=DEMO_BOARD)
    editor.load(Profile(CHIP, board=Board({"strings": 4, "ambient": 85.0}, {"ambient": "assumed"})), Path("p.toml"))
    editor.type_part("strings", 4)
    assert editor.next_undo is None
    assert editor.unconfirmed_parts == set()
    assert editor.is_on_a_real_bus is False
    for key, value in (("ambient", 85.0), ("strings", 3)):
        editor.type_part(key, value)
        assert editor.board.source(key) == "designed"
    editor.type_part("vin_min", 9.0)
    with pytest.raises(InputError, match="above vin_max"):
        editor.type_part("vin_max", 5.0)


def test_the_profile_keeps_the_byte_order_of_its_file_until_a_real_part_says_otherwise():
    editor = Editor(CHIP)
    editor.load(Profile(CHIP, byte_order="big"), Path("p.toml"))
    orders = []
    for found in (None, "little", "big"):
        editor.attach(words_of({}), None, found)
        orders.append(editor.profile().byte_order)
    assert orders == ["big", None, "big"]


def test_saving_elsewhere_takes_the_comments_along_unless_that_file_has_its_own():
    Path("example.toml").write_text('# Mine.\nchip = "rtq4554"\n')
    Path("other.toml").write_text('# Theirs.\nchip = "rtq4554"\n[fields]\nSLOPE_SEL = 1\n')
    editor = Editor(CHIP)
    editor.load(Profile(CHIP), None, example=Path("example.toml"))
    for name, comment in (("new.toml", "# Mine."), ("other.toml", "# Theirs.")):
        editor.save(Path(name))
        assert Path(name).read_text().startswith(comment) and editor.document.path == Path(name)


def test_the_hint_for_an_entry():
    setup = demo("rtq4554")
    current, slope, brightness = (
        entry_hint(setup, CHIP.fields[name]) for name in ("LED_CURRENT", "SLOPE_SEL", "DP_BRT")
    )
    assert "90 mA" in current and "90 mA" not in slope + brightness
    assert "A bare number is in %" in brightness and "bare" not in slope
    assert "90 mA" not in entry_hint(Editor(CHIP).setup, CHIP.fields["LED_CURRENT"])


def test_a_current_is_taken_from_zero_to_full_scale():
    setup = demo("rtq4554")
    field = CHIP.fields["LED_CURRENT"]
    assert [parse_entry(setup, field, text) for text in ("0 mA", "75.05 mA", "150.08 mA")] == [0, 0x800, 0xFFF]
    for text in ("150.11 mA", "-0.04 mA"):
        with pytest.raises(InputError, match="up to 150"):
            parse_entry(setup, field, text)


def test_a_new_editor_writes_at_once_merges_nothing_and_saves_over_no_change():
    editor = connected()
    for code in (1, 2):
        editor.edit({"DP_BRT": code})
    editor.undo()
    assert editor.next_undo.after == {"DP_BRT": 1}
    assert editor.has_writes is False
    assert editor.last_read.contact == 0
    for value, name in ((editor.next_undo, "title"), (editor.last_read, "stale")):
        with pytest.raises(AttributeError):
            setattr(value, name, "")


def test_undo_and_redo_take_the_latest_step_and_write_nothing_after_a_reconnection():
    editor = connected()
    for code in (1, 2, 3):
        editor.edit({"DP_BRT": code})
    for _ in range(3):
        editor.undo()
    editor.attach(words_of({}), None)
    for code in (1, 2, 3):
        editor.redo(["DP_BRT"])
        assert editor.pending == {"DP_BRT": code}
        assert editor.has_writes is False


def test_a_bare_number_must_name_one_label():
    setup = demo("rtq4554")
    assert parse_entry(setup, SLOPE, "256") == 4
    with pytest.raises(InputError, match="is not a value of SLOPE_SEL"):
        parse_entry(setup, SLOPE, "25")


def test_a_drag_does_not_continue_an_edit_of_more_settings():
    editor = Editor(CHIP)
    editor.edit({"DP_BRT": 1, "BRT_MODE": 2})
    editor.edit({"DP_BRT": 2}, merge=True)
    editor.undo()
    assert editor.document.fields == {"DP_BRT": 1, "BRT_MODE": 2}


def test_insisting_on_a_write_that_is_then_discarded_does_not_pass_to_the_next_edit():
    editor = connected()
    editor.stage({"SLOPE_SEL": 1}, "Staged")
    editor.write_pending(accepted=[Concern("harm", "Too much.")])
    editor.drop(editor.pending)
    editor.edit({"DP_BRT": 2})
    assert list(editor.take_request().accepted) == []
