"""The editor against a plain reference, with a chip that resets, fails and is changed from elsewhere."""

from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from backlit.editing.editor import Editor, Origin
from backlit.profiles.profile import Profile
from devices.description.catalog import load_chip
from devices.physics.board import Board

CHIP = load_chip("rtq4554")
NAMES = ("SLOPE_SEL", "LED_CURRENT", "DP_BRT")
DEMO_BOARD = Board({"r_iset": 20800.0, "r_fb1": 910e3})
names, codes = st.sampled_from(NAMES), st.integers(0, 3)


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
        self.editor.set_board(self.editor.board.changed({"r_iset": ohms}))
        assert self.editor.board["r_iset"] == ohms

    @rule(name=names, code=codes, on_board=st.booleans())
    def undo_and_redo_give_back_what_was_in_view(self, name, code, on_board):
        editor = self.editor
        before, last = (editor.settings, editor.board), editor.next_undo
        if editor.online and any(editor.origin(one) is Origin.SENDING or editor.has_writes for one in NAMES):
            return
        if self.in_flight:
            return
        if on_board:
            editor.set_board(editor.board.changed({"r_fb2": 1000.0 + code}))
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
        self.editor.discard()
        self.has_unsaved_entry = False
        assert not self.editor.pending

    @precondition(lambda self: self.editor.has_writes and self.in_flight is None)
    @rule()
    def start_a_write(self):
        self.in_flight = self.editor.take_writes()
        assert self.in_flight.items() <= self.allowed.items(), "nobody asked for this write"
        self.allowed = {name: code for name, code in self.allowed.items() if name not in self.in_flight}

    @precondition(lambda self: self.in_flight is not None)
    @rule(works=st.booleans())
    def finish_the_write(self, works):
        if works:
            self.chip |= self.in_flight
            self.editor.wrote(words_of(self.chip))
        else:
            self.editor.failed(self.in_flight, "No answer.")
        self.in_flight = None

    @rule(bus=st.sampled_from([None, "sim", "real"]))
    def connect(self, bus):
        self.bus, self.in_flight, self.allowed = bus, None, {}
        self.editor.attach(words_of(self.chip) if bus else None, DEMO_BOARD if bus == "sim" else None)

    @rule(changes=st.dictionaries(names, codes), resets=st.booleans())
    def the_chip_changes_by_itself(self, changes, resets):
        self.chip = dict(CHIP.defaults) if resets else self.chip | changes
        self.editor.refresh(words_of(self.chip), stale=False)

    @rule()
    def save(self):
        shown = {name: self.editor.code(CHIP.fields[name]) for name in CHIP.defaults}, self.editor.board
        profile = self.editor.profile()
        self.editor.saved(profile, Path("saved.toml"))
        self.has_unsaved_entry = False
        assert ({**CHIP.defaults, **profile.fields}, profile.board) == shown
        assert not self.editor.document.is_unsaved

    @rule(fields=st.dictionaries(names, codes))
    def open(self, fields):
        self.editor.load(Profile(CHIP, fields), Path("opened.toml"))
        self.typed, self.allowed, self.has_unsaved_entry = dict(fields), {}, False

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
TestEditor.settings = settings(max_examples=150, stateful_step_count=40)


def test_undo_takes_back_a_write_that_is_still_on_the_bus():
    editor = Editor(CHIP)
    editor.attach(words_of({}), None)
    editor.edit({"LED_CURRENT": 1})
    editor.take_writes()
    editor.undo(["LED_CURRENT"])
    editor.wrote(words_of({"LED_CURRENT": 1}))
    assert editor.take_writes() == {"LED_CURRENT": 0xFFF}


def test_undo_writes_nothing_to_the_next_chip():
    editor = Editor(CHIP)
    editor.attach(words_of({}), None)
    editor.edit({"LED_CURRENT": 1})
    editor.attach(words_of({"LED_CURRENT": 1}), None)
    editor.undo(["LED_CURRENT"])
    assert (editor.has_writes, editor.pending) == (False, {"LED_CURRENT": 0xFFF})
