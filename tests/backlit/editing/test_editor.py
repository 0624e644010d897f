"""The editor against a plain reference, with a chip that resets, fails and is changed from elsewhere."""

from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from backlit.editing.editor import Editor, Origin
from backlit.editing.open_profile import ChangedOnDisk
from backlit.profiles.profile import Profile, read_profile
from devices.description.catalog import load_chip
from devices.physics.board import Board
from support.errors import NoAnswer
from support.findings import Fix

CHIP = load_chip("rtq4554")
NAMES = ("SLOPE_SEL", "LED_CURRENT", "DP_BRT")
DEMO_BOARD = Board({"r_iset": 20800.0, "r_fb1": 910e3})
names = st.sampled_from(NAMES)
codes = st.integers(0, 3)


def words_of(settings):
    words = {address: register.reset for address, register in CHIP.registers.items()}
    for name, code in settings.items():
        field = CHIP.fields[name]
        words[field.address] = field.insert(words[field.address], code)
    return words


class Bench(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.editor = Editor(CHIP)
        self.chip = dict(CHIP.defaults)
        self.bus = None
        self.in_flight = None
        self.allowed = {}  # for each setting, the one value that the user has asked to write
        self.typed = {}  # what must still be in view
        self.real_parts = {}  # the board values that the user has given away from the simulator
        self.has_unsaved_entry = False

    @rule(name=names, code=codes, merge=st.booleans())
    def edit(self, name, code, merge):
        self.has_unsaved_entry = self.editor.document.on_disk.fields.get(name) != code
        self.editor.edit({name: code}, merge=merge)
        self.typed[name] = code
        self.allowed[name] = code if self.bus and not self.editor.is_staging else None

    @rule(ohms=st.sampled_from([10e3, 30e3]))
    def edit_board(self, ohms):
        if self.bus != "sim":
            self.real_parts[ohms] = True
        self.editor.type_part("r_iset", ohms)
        assert self.editor.board["r_iset"] == ohms

    @rule(name=names, code=codes, on_board=st.booleans())
    def undo_and_redo_give_back_what_was_in_view(self, name, code, on_board):
        editor = self.editor
        before = (editor.settings, editor.board)
        last = editor.next_undo
        if editor.online and any(editor.origin(one) is Origin.SENDING or editor.has_writes for one in NAMES):
            return
        if self.in_flight:
            return
        if on_board:
            editor.type_part("r_fb2", 1000.0 + code)
            if self.bus != "sim":
                self.real_parts[1000.0 + code] = True
        else:
            editor.stage({name: code}, "A setting")
        after = editor.settings, editor.board
        if editor.next_undo is not last:
            editor.undo(NAMES)
            assert (editor.settings, editor.board) == before
            editor.redo(NAMES)
            assert (editor.settings, editor.board) == after
            editor.undo(NAMES)

    @rule(direction=st.sampled_from(["undo", "redo"]), in_sight=st.sets(names))
    def step(self, direction, in_sight):
        edit = self.editor.next_undo if direction == "undo" else self.editor.next_redo
        getattr(self.editor, direction)(in_sight)
        self.has_unsaved_entry = False
        for name in edit.after if edit else ():
            self.typed.pop(name, None)
            is_seen = name in in_sight and not self.editor.is_staging
            self.allowed[name] = self.editor.settings[name] if is_seen else None

    @rule(is_staging=st.booleans())
    def choose_mode(self, is_staging):
        self.editor.set_staging(is_staging)

    @precondition(lambda self: self.editor.pending)
    @rule()
    def write_pending(self):
        self.allowed |= self.editor.pending
        self.editor.write_pending()

    @precondition(lambda self: self.editor.pending)
    @rule()
    def discard(self):
        for name in self.editor.pending:
            self.typed.pop(name, None)
            self.allowed.pop(name, None)
        self.editor.drop(self.editor.pending)
        self.has_unsaved_entry = False
        assert not self.editor.pending

    @precondition(lambda self: self.editor.has_writes and self.in_flight is None)
    @rule()
    def start_a_write(self):
        self.in_flight = self.editor.take_request().codes
        assert self.in_flight.items() <= self.allowed.items(), "nobody asked for this write"
        self.allowed = {name: code for name, code in self.allowed.items() if name not in self.in_flight}

    @precondition(lambda self: self.in_flight is not None)
    @rule(works=st.booleans())
    def finish_the_write(self, works):
        if works:
            self.chip |= self.in_flight
            self.editor.wrote(words_of(self.chip))
        else:
            self.editor.failed(NoAnswer("No answer."))
        self.in_flight = None

    @rule(bus=st.sampled_from([None, "sim", "real"]))
    def connect(self, bus):
        self.bus = bus
        self.in_flight = None
        self.allowed = {}
        self.editor.attach(words_of(self.chip) if bus else None, DEMO_BOARD if bus == "sim" else None)

    @rule(changes=st.dictionaries(names, codes), resets=st.booleans())
    def the_chip_changes_by_itself(self, changes, resets):
        self.chip = dict(CHIP.defaults) if resets else self.chip | changes
        self.editor.refresh(words_of(self.chip), stale=False)

    @rule()
    def save(self):
        shown = {name: self.editor.code(CHIP.fields[name]) for name in CHIP.defaults}, self.editor.board
        profile = self.editor.profile()
        self.editor.save(Path("saved.toml"), overwrite=True)
        self.has_unsaved_entry = False
        assert ({**CHIP.defaults, **profile.fields}, profile.board) == shown
        assert not self.editor.document.is_unsaved

    @rule(fields=st.dictionaries(names, codes))
    def open(self, fields):
        self.editor.load(Profile(CHIP, fields), Path("opened.toml"))
        self.typed = dict(fields)
        self.allowed = {}
        self.has_unsaved_entry = False

    @invariant()
    def nothing_typed_is_lost(self):
        assert self.typed.items() <= self.editor.settings.items()
        assert self.typed.items() <= self.editor.profile().fields.items()
        assert self.editor.document.is_unsaved or not self.has_unsaved_entry

    @invariant()
    def profile_and_chip_never_differ_unmarked(self):
        for name, code in self.editor.profile().fields.items() if self.bus else ():
            marked = self.editor.origin(name) in (Origin.STAGED, Origin.SENDING, Origin.FAILED)
            assert marked == (code != self.chip[name]) == (name in self.editor.pending)

    @invariant()
    def the_demo_says_nothing_of_a_real_board(self):
        if self.bus == "real":
            assert set(self.editor.chip_setup.board.values()) <= set(self.real_parts)


TestEditor = Bench.TestCase
TestEditor.settings = settings(max_examples=5 * settings().max_examples // 2, stateful_step_count=40)


def test_undo_takes_back_a_write_that_is_still_on_the_bus():
    editor = Editor(CHIP)
    editor.attach(words_of({}), None)
    editor.edit({"LED_CURRENT": 1})
    editor.take_request()
    editor.undo(["LED_CURRENT"])
    editor.wrote(words_of({"LED_CURRENT": 1}))
    assert editor.take_request().codes == {"LED_CURRENT": 0xFFF}


def test_undo_writes_nothing_to_the_next_chip():
    editor = Editor(CHIP)
    editor.attach(words_of({}), None)
    editor.edit({"LED_CURRENT": 1})
    editor.attach(words_of({"LED_CURRENT": 1}), None)
    editor.undo(["LED_CURRENT"])
    assert editor.has_writes is False
    assert editor.pending == {"LED_CURRENT": 0xFFF}


def edited():
    """An editor whose chip has taken LED_CURRENT = 9 and then 2."""
    editor = Editor(CHIP)
    editor.attach(words_of({}), None)
    for code in (9, 2):
        editor.edit({"LED_CURRENT": code})
        editor.take_request()
        editor.wrote(words_of({"LED_CURRENT": code}))
    return editor


def test_undo_is_written_only_on_condition_that_the_chip_is_the_same():
    editor = edited()
    editor.undo(NAMES)
    request = editor.take_request()
    assert request.codes == {"LED_CURRENT": 9}
    assert request.expected == editor.on_chip
    assert request.contact == 0
    editor.edit({"DP_BRT": 1})
    assert editor.take_request().expected == {}
    assert editor.take_request().contact is None


@pytest.mark.parametrize(
    "doubt",
    [
        lambda editor: editor.refresh(words_of({"LED_CURRENT": 6}), False),
        lambda editor: editor.refresh(words_of({"LED_CURRENT": 2, "SLOPE_SEL": 1}), False),
        lambda editor: editor.refresh(words_of({"LED_CURRENT": 2}), False, contact=1),
        lambda editor: editor.refresh({}, True),
        lambda editor: editor.set_staging(True),
    ],
)
def test_undo_only_stages_once_the_chip_may_be_another_or_edits_are_staged(doubt):
    editor = edited()
    doubt(editor)
    editor.undo(NAMES)
    assert editor.has_writes is False
    assert editor.pending == {"LED_CURRENT": 9}


def test_an_undo_that_waits_for_the_bus_is_dropped_when_contact_is_lost():
    editor = edited()
    editor.undo(NAMES)
    editor.edit({"DP_BRT": 1})
    editor.refresh({}, True)
    assert editor.take_request().codes == {"DP_BRT": 1}


def test_an_edit_made_out_of_contact_is_not_undone_on_the_board_that_answers_next():
    editor = edited()
    editor.refresh({}, True, contact=1)
    editor.edit({"LED_CURRENT": 3})
    editor.take_request()
    editor.wrote(words_of({"LED_CURRENT": 3}))
    editor.refresh(words_of({"LED_CURRENT": 3}), False, contact=1)
    editor.undo(NAMES)
    assert not editor.has_writes


def test_a_remedy_keeps_a_staged_edit():
    editor = edited()
    editor.stage({"LED_CURRENT": 7}, "An edit")
    assert editor.offer(Fix("Restore", {"LED_CURRENT": 9, "SLOPE_SEL": 1})) == ["LED_CURRENT"]
    assert editor.pending == {"LED_CURRENT": 7, "SLOPE_SEL": 1}
    assert editor.has_writes is False


def test_a_design_stays_a_design_through_undo_saving_and_connecting():
    editor = Editor(CHIP)
    path = Path("p.toml")
    editor.type_part("strings", 4)
    paper = Board({"strings": 4, "r_iset": 30e3, "led_vf_spread": 0.0}, {"led_vf_spread": "assumed"})
    editor.adopt(paper, {}, "A design")
    editor.undo()
    editor.redo()
    editor.save(path)
    editor.load(read_profile(path), path)
    editor.attach(words_of({}), None)
    assert dict(editor.fitted_board) == {"strings": 4}
    assert editor.unconfirmed_parts == {"r_iset", "led_vf_spread"}
    editor.confirm_board()
    assert editor.unconfirmed_parts == {"led_vf_spread"}
    assert editor.document.is_unsaved is True
    editor.type_part("led_vf_spread", 0.0)
    assert not editor.unconfirmed_parts


def test_the_demos_board_stays_an_example_through_redo_and_saving():
    editor = Editor(CHIP)
    path = Path("p.toml")
    editor.attach(words_of({}), DEMO_BOARD)
    editor.type_part("r_fb2", 91e3)
    editor.undo()
    editor.attach(words_of({}), None)
    editor.redo()
    editor.save(path)
    editor.load(read_profile(path), path)
    assert len(editor.board) == 3
    assert len(editor.fitted_board) == 0
    assert [editor.board.source(key) for key in ("r_iset", "r_fb2")] == ["example", "designed"]


def test_a_file_that_has_changed_on_disk_is_saved_over_only_if_the_user_says_so():
    editor = Editor(CHIP)
    path = Path("p.toml")
    editor.type_part("r_iset", 20800.123456789123)
    editor.save(path)
    path.write_text(f"# A comment is no change that saving would undo.\n{path.read_text()}")
    editor.save(path)
    path.write_text(f"{path.read_text()}[fields]\nSLOPE_SEL = 1\n")
    with pytest.raises(ChangedOnDisk):
        editor.save(path.resolve())
    assert read_profile(path).fields == {"SLOPE_SEL": 1}
    editor.save(path, overwrite=True)
    assert read_profile(path).fields == {} and "A comment" in path.read_text()
    path.unlink()
    editor.save(path)
    assert path.exists()


def test_undo_offers_a_real_board_nothing_that_only_the_demo_held():
    editor = Editor(CHIP)
    editor.attach(words_of({}), DEMO_BOARD)
    editor.edit({"LED_CURRENT": 9})
    editor.attach(words_of({"LED_CURRENT": 6}), None)
    editor.undo(NAMES)
    assert editor.pending == {}
    assert editor.settings["LED_CURRENT"] == 6
