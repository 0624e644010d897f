"""The settings and the board in view: a profile while nothing is connected, or else the chip plus pending edits."""

from pathlib import Path

from PySide6.QtCore import QObject, Signal

from backlit.bus.changes import differences
from backlit.profiles.profile import Profile
from devices.description.model import Chip, Codes, Field, Words
from devices.physics.board import Board
from devices.physics.effective import Setup

_MOST_UNDO_STEPS = 200
_Step = tuple[dict[str, int], dict[str, int]]


class Workspace(QObject):
    chip_leaving = Signal()
    """Whatever was built for the present chip must go now."""
    chip_changed = Signal()
    values_changed = Signal()
    """Any register, pending edit or failure changed."""
    setup_changed = Signal()
    """A setting or the board changed; live read-outs do not count."""
    board_changed = Signal()
    loaded = Signal()
    """Another profile took the place of the last."""
    write_requested = Signal(list)

    def __init__(self, chip: Chip) -> None:
        super().__init__()
        self.staged = False
        self.live: Words | None = None
        self.stale = False
        self._simulated_board = Board()
        self._kept_setup: tuple[object, Setup] | None = None
        self._last_setup: tuple[Codes, Board] | None = None
        self._reset(Profile(chip), None)

    def _reset(self, profile: Profile, path: Path | None) -> None:
        self.chip, self.path, self._edited = profile.chip, path, False
        self._fields, self._board = dict(profile.fields), profile.board
        self._start_afresh()

    def _start_afresh(self) -> None:
        """A profile's values that differ from the chip's are staged: nothing is written unasked."""
        self.pending = self._differing_from_chip(self._fields)
        self.failures: dict[str, str] = {}
        self._sending: set[str] = set()
        self._written: dict[str, int] = {}
        self._baseline = self.on_chip or self.settings
        self._undo: list[_Step] = []
        self._redo: list[_Step] = []

    def _differing_from_chip(self, codes: Codes) -> dict[str, int]:
        return {change.field.name: codes[change.field.name] for change in differences(self.chip, self.on_chip, codes)}

    def _announce(self) -> None:
        self.values_changed.emit()
        setup = self.setup
        current = ({name: code for name, code in setup.codes.items() if self._is_steady(name)}, setup.board)
        if current != self._last_setup:
            self._last_setup = current
            self.setup_changed.emit()

    def _is_steady(self, name: str) -> bool:
        return self.chip.fields[name].is_setting or any(strap.field == name for strap in self.chip.spec.straps.values())

    # Reading

    @property
    def online(self) -> bool:
        return self.live is not None

    @property
    def board(self) -> Board:
        return self._board or self._simulated_board

    @property
    def on_chip(self) -> dict[str, int]:
        """The chip's settings as last read; empty while nothing is connected."""
        return self.chip.settings_in(self.live or {})

    @property
    def settings(self) -> dict[str, int]:
        if self.live is None:
            return {**self.chip.defaults, **self._fields}
        return self.on_chip | self.pending

    @property
    def setup(self) -> Setup:
        """Kept until its sources change, since every editor asks at every step of a dragged slider."""
        sources = (self.chip, self.live, dict(self.pending), dict(self._fields), self.board)
        if self._kept_setup is None or self._kept_setup[0] != sources:
            self._kept_setup = sources, Setup(self.chip, self.chip.decode(self.live or {}) | self.settings, self.board)
        return self._kept_setup[1]

    def code(self, field: Field) -> int | None:
        """None for what only a connected chip can tell."""
        if field.name in self.pending:
            return self.pending[field.name]
        if self.live is not None:
            return field.extract(self.live[field.address])
        return self._fields.get(field.name, field.reset) if field.is_setting else None

    def word(self, address: int) -> int | None:
        register = self.chip.registers[address]
        if self.live is None and not register.settings:
            return None
        word = register.reset if self.live is None else self.live[address]
        for field in register.settings:
            word = field.insert(word, self.code(field) or 0)
        return word

    @property
    def waiting(self) -> set[str]:
        """The pending edits that are not on their way to the chip."""
        return self.pending.keys() - self._sending

    def is_changed(self, field: Field) -> bool:
        """Pending, or different from when the chip was connected or the profile opened."""
        return field.name in self.pending or (field.is_setting and self.code(field) != self._baseline.get(field.name))

    @property
    def own_fields(self) -> Codes:
        """What the opened profile and the edits to it name, as opposed to every setting."""
        return self._fields | self._written | self.pending

    def profile(self) -> Profile:
        """What saving stores: what is in view."""
        return Profile(self.chip, self.settings if self.online else dict(self._fields), self.board)

    @property
    def has_unsaved_work(self) -> bool:
        return self._edited or any(self._fields.get(name) != code for name, code in self.pending.items())

    # The document

    def load(self, profile: Profile, path: Path | None, *, unsaved: bool = False) -> None:
        other_chip = profile.chip is not self.chip
        assert not (other_chip and self.online), "the caller disconnects first"
        if other_chip:
            self.chip_leaving.emit()
        self._reset(profile, path)
        self._edited = unsaved
        if other_chip:
            self.chip_changed.emit()
        self.loaded.emit()
        self.board_changed.emit()
        self._announce()

    def saved(self, profile: Profile, path: Path) -> None:
        self._fields, self._board, self.path, self._edited = dict(profile.fields), profile.board, path, False
        self._written.clear()
        self._announce()

    def set_board(self, board: Board) -> None:
        board.check()
        if board != self.board:
            self._board, self._edited = board, True
            self.board_changed.emit()
            self._announce()

    # The chip

    def attach(self, words: Words | None, simulated_board: Board) -> None:
        """Connect, or with None go back to the profile. Edits that were never written are kept in it."""
        self._edited = self.has_unsaved_work
        self._fields |= self.pending
        self.live, self.stale, self._simulated_board = words, False, simulated_board
        self._start_afresh()
        self.board_changed.emit()
        self._announce()

    def refresh(self, words: Words, stale: bool) -> None:
        """A refresh never writes, and never touches a pending edit."""
        if self.live is not None and (stale != self.stale or (words and words != self.live)):
            self.live, self.stale = words or self.live, stale
            self._announce()

    def confirm(self, codes: Codes, words: Words) -> None:
        """These were written and read back. A newer edit of the same field stays pending."""
        if self.live is not None:
            self.live = {**self.live, **words}
            self.pending = {name: code for name, code in self.pending.items() if codes.get(name) != code}
            self.failures = {name: cause for name, cause in self.failures.items() if name not in codes}
            self._sending &= self.pending.keys()
            self._written |= codes
            for name, code in codes.items():
                if (self.path or name in self._fields) and self._fields.get(name) != code:
                    self._fields[name], self._edited = code, True
            self._announce()

    def fail(self, names: list[str], cause: str) -> None:
        self.failures |= {name: cause for name in names if name in self.pending}
        self._sending -= set(names)
        self._announce()

    # Editing

    def edit(self, changes: Codes, *, merge: bool = False) -> None:
        """With `merge`, this continues the last edit of the same fields, as when a slider is dragged."""
        now = self.settings
        # Unless it is staged, this edit and its undoing are writes, so the chip's value counts.
        if self.live is not None and not self.staged:
            now |= {name: code for name, code in self.on_chip.items() if name in self.waiting}
            self._withdraw([name for name in self.waiting if changes.get(name) == now[name]])
        after = {name: code for name, code in changes.items() if code != now[name]}
        if not after:
            self._announce()
            return
        continues = merge and self._undo and self._undo[-1][1].keys() == after.keys()
        before = self._undo.pop()[0] if continues else {name: now[name] for name in after}
        self._undo = [*self._undo[-_MOST_UNDO_STEPS:], (before, after)]
        self._redo.clear()
        self._put(after)

    def _put(self, codes: Codes) -> None:
        if self.live is None:
            self._fields, self._edited = self._fields | dict(codes), True
        else:
            on_chip = self.on_chip
            self.pending = self.pending | dict(codes)
            self.failures = {name: cause for name, cause in self.failures.items() if name not in codes}
            if self.staged:
                self._sending -= codes.keys()
                self._withdraw([name for name, code in codes.items() if code == on_chip[name]])
            else:
                self._sending |= codes.keys()
        self._announce()
        if self.online and not self.staged:
            self.write_requested.emit(list(codes))

    def _withdraw(self, names: list[str]) -> None:
        """These were edited back to what the chip has, which the profile then says too."""
        on_chip = self.on_chip
        for name in names:
            del self.pending[name]
            self.failures.pop(name, None)
            if self._fields.get(name, on_chip[name]) != on_chip[name]:
                self._fields[name], self._edited = on_chip[name], True

    def set_staged(self, staged: bool) -> None:
        if self.staged and not staged and self.online:  # or undoing would write values that were only ever staged
            self._undo.clear()
            self._redo.clear()
        self.staged = staged
        self._announce()

    def write_pending(self) -> None:
        self._sending |= self.pending.keys()
        self.write_requested.emit(list(self.pending))

    def discard(self) -> dict[str, int]:
        """Drop the pending edits. Returns the values that the profile lost by it."""
        on_chip = self.on_chip
        lost = {
            name: self._fields[name] for name in self.pending if self._fields.get(name) not in (None, on_chip[name])
        }
        self._fields |= {name: on_chip[name] for name in lost}
        self.pending, self.failures, self._sending = {}, {}, set()
        self._undo.clear()
        self._redo.clear()
        self._announce()
        return lost

    def bring_back(self, codes: Codes) -> None:
        """Put discarded values into the profile again, staged as when it was opened."""
        self._fields |= codes
        self.pending |= self._differing_from_chip(codes)
        self._announce()

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)

    @property
    def can_redo(self) -> bool:
        return bool(self._redo)

    def undo(self) -> None:
        if self._undo:
            self._redo.append(self._undo.pop())
            self._put(self._redo[-1][0])

    def redo(self) -> None:
        if self._redo:
            self._undo.append(self._redo.pop())
            self._put(self._undo[-1][1])
