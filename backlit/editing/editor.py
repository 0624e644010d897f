"""The values in view, and the ways to change them.

A setting shows the profile's value, or else the chip's, or else its default. It is staged when the profile and the
chip differ, whatever the reason: an edit, an opened file, a failed write, or a reset of the chip. That is worked out,
never stored, so the two cannot differ unmarked.
"""

from collections.abc import Callable, Collection, Iterable
from enum import Enum
from pathlib import Path

from backlit.bus.changes import hazard
from backlit.bus.hazards import harms_of_edit, harms_of_profile
from backlit.editing.last_read import LastRead
from backlit.editing.open_profile import BoardValues, OpenProfile
from backlit.editing.undo import Edit, UndoStack
from backlit.editing.writes import Writes
from backlit.profiles.profile import Profile
from devices.description.model import Chip, Codes, Field, Words
from devices.description.parts import PARTS
from devices.physics.board import Board
from devices.physics.effective import Setup


class Origin(Enum):
    DEFAULT = "the datasheet's default"
    PROFILE = "the profile"
    CHIP = "the chip"
    STAGED = "the profile; the chip has another value"
    SENDING = "the profile; it is being written"
    FAILED = "the profile; writing it failed"
    MADE_UP = "the demo or an example"


class Editor:
    def __init__(self, chip: Chip, on_change: Callable[[], object] = lambda: None) -> None:
        self.on_change = on_change
        self.is_staging = False
        """Edits wait for `write_pending`, instead of going to the chip at once."""
        self.document, self.last_read = OpenProfile(Profile(chip), None), LastRead(chip)
        self._writes, self._history = Writes(), UndoStack()
        self._baseline = chip.defaults
        self._derive()

    def _derive(self) -> None:
        """Once for each change, since every view asks at every step of a dragged slider."""
        chip, fields, on_chip = self.chip, self.document.fields, self.on_chip
        self.settings: Codes = {**chip.defaults, **on_chip, **fields}
        self.pending: Codes = {name: code for name, code in fields.items() if on_chip.get(name, code) != code}
        self._writes.failures = {name: why for name, why in self._writes.failures.items() if name in self.pending}
        self.setup = Setup(chip, {**self.last_read.codes, **self.settings}, self.board)
        """What is in view, for previews and the board check."""
        self.chip_setup = Setup(chip, self.last_read.codes, self.fitted_board) if self.online else self.setup
        """What the connected chip really works with, for read-outs and the diagnosis."""

    def _changed(self) -> None:
        self._derive()
        self.on_change()

    # What is in view

    @property
    def chip(self) -> Chip:
        return self.document.chip

    @property
    def live(self) -> Words | None:
        return self.last_read.words

    @property
    def online(self) -> bool:
        return self.last_read.words is not None

    @property
    def stale(self) -> bool:
        return self.last_read.stale

    @property
    def on_chip(self) -> Codes:
        """The chip's settings as last read; empty while nothing is connected."""
        return self.last_read.settings

    @property
    def waiting(self) -> set[str]:
        """The pending settings that are not on their way to the chip."""
        return {name for name in self.pending if not self._writes.is_sending(name)}

    @property
    def failures(self) -> dict[str, str]:
        return self._writes.failures

    def origin(self, name: str) -> Origin:
        """Where the value in view of a setting or a board key comes from."""
        if name not in self.settings:
            return Origin.MADE_UP if name in self._board_values.made_up else Origin.PROFILE
        if name in self.failures:
            return Origin.FAILED
        if name in self.pending:
            return Origin.SENDING if self._writes.is_sending(name) else Origin.STAGED
        if self.online:
            return Origin.CHIP
        return Origin.PROFILE if name in self.document.fields else Origin.DEFAULT

    def code(self, field: Field) -> int | None:
        """None for what only a connected chip can tell."""
        return self.setup.codes.get(field.name)

    def word(self, address: int) -> int | None:
        register = self.chip.registers[address]
        if self.live is None and not register.settings:
            return None
        word = register.reset if self.live is None else self.live[address]
        for field in register.settings:
            word = field.insert(word, self.settings[field.name])
        return word

    def is_changed(self, field: Field) -> bool:
        """Pending, or different from when the chip was connected or the profile opened."""
        return field.name in self.pending or self.settings.get(field.name) != self._baseline.get(field.name)

    @property
    def _board_values(self) -> BoardValues:
        simulated = self.last_read.simulated_board
        if simulated and not self.document.values.board:
            return BoardValues.all_made_up(simulated)
        return self.document.values

    @property
    def board(self) -> Board:
        """The profile's board; or, if it has none, the simulator's."""
        return self._board_values.board

    @property
    def unconfirmed_parts(self) -> frozenset[str]:
        """The board keys that are not used for the real chip that is connected."""
        on_a_real_bus = self.online and self.last_read.simulated_board is None
        return self._board_values.made_up if on_a_real_bus else frozenset()

    @property
    def fitted_board(self) -> Board:
        """What is known to be around the connected chip. A simulated board is refitted to what is in view."""
        return self._board_values.real if self.unconfirmed_parts else self.board

    # The profile

    def profile(self) -> Profile:
        """What saving stores: what is in view. With no chip, a default stays unsaid."""
        return Profile(self.chip, dict(self.settings if self.online else self.document.fields), self.board)

    def load(self, profile: Profile, path: Path | None) -> None:
        if profile.chip is not self.chip:
            assert not self.online, "the caller disconnects first"
            self.last_read = LastRead(profile.chip)
        self.document, self._history = OpenProfile(profile, path), UndoStack()
        self._writes.withdraw([*self._writes.asked, *self.failures])
        self._baseline = self.on_chip or {**self.chip.defaults, **profile.fields}
        self._changed()

    def saved(self, profile: Profile, path: Path) -> None:
        document = self.document
        document.fields, document.values = dict(profile.fields), self._board_values
        document.on_disk, document.path = profile, path
        self._changed()

    # The chip

    def attach(self, words: Words | None, simulated_board: Board | None) -> None:
        """Connect; or, with None for both, disconnect. Neither writes, and neither changes the profile."""
        self.last_read, self._writes = LastRead(self.chip, words, False, simulated_board), Writes()
        self._history.forget_writes()
        self._baseline = self.on_chip or {**self.chip.defaults, **self.document.on_disk.fields}
        self._changed()

    def refresh(self, words: Words, stale: bool) -> None:
        if self.online and (stale != self.stale or (words and words != self.live)):
            self.last_read = self.last_read.after(words, stale)
            self._changed()

    @property
    def has_writes(self) -> bool:
        return bool(self._writes.asked)

    def objections(self) -> list[str]:
        """Why the writes that were asked for should be held back, unless the user insists."""
        chip, on_chip, board = self.chip, self.on_chip, self.fitted_board
        changing = {name: code for name, code in self._writes.asked.items() if code != on_chip[name]}
        dangers = [reason for name, code in changing.items() if (reason := hazard(chip.fields[name], code))]
        if self._writes.is_whole_profile:
            return dangers + harms_of_profile(chip, {**on_chip, **changing}, board).by_settings
        return dangers + harms_of_edit(chip, on_chip, changing, board)

    def take_writes(self) -> dict[str, int]:
        """The writes that were asked for since the last call. Answer with `wrote` or `failed`."""
        return self._writes.take()

    def wrote(self, read_back: Words) -> None:
        self._writes.finish([], "")
        self.last_read = self.last_read.after(read_back, self.stale)
        self._changed()

    def failed(self, names: Iterable[str], cause: str) -> None:
        self._writes.finish(names, cause)
        self._changed()

    def write_pending(self, names: Collection[str] | None = None) -> None:
        self._writes.ask({name: code for name, code in self.pending.items() if names is None or name in names})
        self._writes.is_whole_profile = names is None and self.has_writes
        self._changed()

    def set_staging(self, is_staging: bool) -> None:
        self.is_staging = is_staging
        self._changed()

    # Editing

    def edit(self, codes: Codes, *, merge: bool = False, title: str = "") -> None:
        """Change settings, on the chip too unless edits are being staged. `merge` continues the last edit."""
        at_once = self.online and not self.is_staging
        self._record(dict(codes), title or self._title_of(codes), merge=merge, was_written=at_once)
        if at_once:
            self._writes.ask(codes)
        self._changed()

    def stage(self, codes: Codes, title: str) -> None:
        """Change settings in the profile alone."""
        self._record(dict(codes), title)
        self._changed()

    def discard(self) -> None:
        """Give the pending settings the chip's values."""
        in_file = self.document.on_disk.fields
        self._record({name: self.on_chip[name] if name in in_file else None for name in self.pending}, "Discard")
        self._changed()

    def set_board(self, board: Board, *, settings: Codes | None = None, title: str = "") -> None:
        """Change the board, and stage the `settings` that go with it, as one edit."""
        board.check()
        keys = [key for key in PARTS if board.get(key) != self.board.get(key)]
        made_up = self._board_values.made_up
        made_up = made_up.union(keys) if self.last_read.simulated_board is not None else made_up.difference(keys)
        if keys or settings:
            title = title or (PARTS[keys[0]].label if len(keys) == 1 else f"{len(keys)} board values")
            self._record(dict(settings or {}), title, BoardValues(board, made_up.intersection(board)))
            self._changed()

    def confirm_board(self, keys: Collection[str] | None = None) -> None:
        """The user says that these made-up values, or all of them, are those of the real board."""
        if confirmed := self.unconfirmed_parts.intersection(PARTS if keys is None else keys):
            self._record({}, "Confirm the board", BoardValues(self.board, self.unconfirmed_parts - confirmed))
            self._changed()

    def _title_of(self, codes: Codes) -> str:
        if len(codes) > 2:
            return f"{len(codes)} settings"
        return ", ".join(f"{name} = {self.chip.fields[name].text(code)}" for name, code in codes.items())

    def _record(
        self,
        after: dict[str, int | None],
        title: str,
        values: BoardValues | None = None,
        *,
        merge: bool = False,
        was_written: bool = False,
    ) -> None:
        document = self.document
        before = {name: document.fields.get(name) for name in after}
        if before != after or values:
            coming = {**self.on_chip, **self._writes.on_the_bus, **self._writes.asked}
            on_chip = {name: coming[name] for name in after if name in coming}
            boards = (document.values, values) if values else None
            self._history.add(Edit(title, before, after, boards, on_chip, was_written), merge=merge)
        self._put(after, values)

    def _put(self, codes: dict[str, int | None], values: BoardValues | None) -> None:
        self._writes.withdraw(codes)
        self.document.put(codes)
        self.document.values = values or self.document.values

    # Undo

    @property
    def next_undo(self) -> Edit | None:
        return self._history.done[-1] if self._history.done else None

    @property
    def next_redo(self) -> Edit | None:
        return self._history.undone[-1] if self._history.undone else None

    def undo(self, in_sight: Collection[str] = ()) -> None:
        """Take back the last edit. The chip follows only for an edit that it took and whose fields are `in_sight`."""
        if self.next_undo is None:
            return
        edit = self._history.back()
        codes = dict(edit.before)
        for name, had in edit.on_chip.items():
            # Merely leaving the profile would show the chip's value, which is the edit itself.
            if codes[name] is None and self.online and (self.on_chip[name] != had or self._writes.is_sending(name)):
                codes[name] = had
        self._put(codes, edit.boards[0] if edit.boards else None)
        self._follow_on_chip(edit, {name: had for name, had in edit.on_chip.items() if codes[name] == had}, in_sight)

    def redo(self, in_sight: Collection[str] = ()) -> None:
        if self.next_redo is None:
            return
        edit = self._history.forward()
        self._put(edit.after, edit.boards[1] if edit.boards else None)
        self._follow_on_chip(edit, {name: code for name, code in edit.after.items() if code is not None}, in_sight)

    def _follow_on_chip(self, edit: Edit, codes: Codes, in_sight: Collection[str]) -> None:
        changing = {
            name: c for name, c in codes.items() if c != self.on_chip.get(name) or self._writes.is_sending(name)
        }
        if edit.was_written and not self.is_staging and all(name in in_sight for name in changing):
            self._writes.ask(changing)
        self._changed()
