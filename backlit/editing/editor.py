"""The values in view, and the ways to change them.

A setting shows the profile's value, or else the chip's, or else its default. It is staged when the profile and the
chip differ, whatever the reason: an edit, an opened file, a failed write, or a reset of the chip. That is worked out,
never stored, so the two cannot differ unmarked.

Only what was typed or chosen is written at once; all else is staged. A board value is "given" by the user for a real
board, "designed" on paper, "assumed", or from an "example". Only given ones are used for a real chip.
"""

from collections.abc import Callable, Collection, Sequence
from enum import Enum
from pathlib import Path

from backlit.bus.changes import Request
from backlit.bus.gate import WriteInterrupted
from backlit.bus.judgement import Refused
from backlit.editing.last_read import LastRead
from backlit.editing.open_profile import OpenProfile
from backlit.editing.undo import Edit, UndoStack
from backlit.editing.writes import Writes
from backlit.light.spec import LightSpec
from backlit.profiles.profile import Profile
from devices.description.model import Chip, Codes, Field, Words
from devices.description.parts import PARTS
from devices.description.schema import ByteOrder
from devices.design.concern import Concern
from devices.physics.board import Board, Source
from devices.physics.effective import Setup
from support.errors import BacklitError
from support.findings import Fix


class Origin(Enum):
    DEFAULT = "the datasheet's default"
    PROFILE = "the profile"
    CHIP = "the chip"
    STAGED = "the profile; the chip has another value"
    SENDING = "the profile; it is being written"
    FAILED = "the profile; writing it failed"


class Editor:
    def __init__(self, chip: Chip, on_change: Callable[[], object] = lambda: None) -> None:
        self.on_change = on_change
        self.is_staging = False
        """Edits wait for `write_pending`, instead of going to the chip at once."""
        self.document = OpenProfile(Profile(chip), None)
        self.last_read = LastRead(chip)
        self._writes = Writes()
        self._history = UndoStack()
        self._baseline = chip.defaults
        self._derive()

    def _derive(self) -> None:
        """Once for each change, since every view asks at every step of a dragged slider."""
        chip = self.chip
        fields = self.document.fields
        on_chip = self.on_chip
        self.settings: Codes = {**chip.defaults, **on_chip, **fields}
        self.pending: Codes = {name: code for name, code in fields.items() if on_chip.get(name, code) != code}
        """The staged settings: those in which the profile and the chip differ."""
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
    def writes_at_once(self) -> bool:
        return self.online and not self.is_staging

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
        """Where the value in view of a setting comes from."""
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
    def board(self) -> Board:
        """The profile's board; or, if it has none, the simulator's."""
        simulated = self.last_read.simulated_board
        return simulated.marked("example") if simulated and not self.document.board else self.document.board

    @property
    def is_on_a_real_bus(self) -> bool:
        return self.online and self.last_read.simulated_board is None

    @property
    def fitted_board(self) -> Board:
        """What is known to be around the connected chip. A simulated board is refitted to what is in view."""
        return self.board.only("given") if self.is_on_a_real_bus else self.board

    @property
    def unconfirmed_parts(self) -> frozenset[str]:
        """The board keys that are not used for the real chip that is connected."""
        return frozenset(self.board.keys() - self.fitted_board.keys())

    # The profile

    def profile(self) -> Profile:
        """What saving stores: what is in view. With no chip, a default stays unsaid."""
        fields = dict(self.settings if self.online else self.document.fields)
        in_view = Profile(self.chip, fields, self.board, self.document.on_disk.byte_order, self.document.light)
        return in_view.with_byte_order(self.last_read.byte_order)

    def load(self, profile: Profile, path: Path | None, *, example: Path | None = None) -> None:
        if profile.chip is not self.chip:
            assert not self.online, "the caller disconnects first"
            self.last_read = LastRead(profile.chip)
        self.document = OpenProfile(profile, path, example)
        self._history = UndoStack()
        self._writes.withdraw([*self._writes.asked, *self.failures])
        self._baseline = self.on_chip or {**self.chip.defaults, **profile.fields}
        self._changed()

    def resume(self, profile: Profile) -> None:
        """Take work that was never saved. It is no edit to undo, since no other copy of it is left."""
        self.load(Profile(profile.chip, byte_order=profile.byte_order), None)
        self._put(dict(profile.fields), profile.board)
        self.document.light = profile.light
        self._changed()

    def save(self, path: Path, *, overwrite: bool = False) -> None:
        """Raises ChangedOnDisk, unless the user has chosen to `overwrite`."""
        self.document.save(self.profile(), path, overwrite)
        self._changed()

    # The chip

    def attach(self, words: Words | None, simulated_board: Board | None, byte_order: ByteOrder | None = None) -> None:
        """Connect; or, with None for both, disconnect. Neither writes, and neither changes the profile."""
        self.last_read = LastRead(self.chip, words, simulated_board=simulated_board, byte_order=byte_order)
        self._writes = Writes()
        self._history.forget_writes()
        self._baseline = self.on_chip or {**self.chip.defaults, **self.document.on_disk.fields}
        self._changed()

    def refresh(self, words: Words, stale: bool, contact: int = 0) -> None:
        """`contact` is the connection's count of lost contacts."""
        last = self.last_read
        has_new_contact = stale != last.stale or contact != last.contact
        has_new_words = bool(words) and words != last.words
        if self.online and (has_new_contact or has_new_words):
            self._take_reading(last.after(words, stale, contact))
            self._changed()

    def _take_reading(self, reading: LastRead) -> None:
        """Once the chip may be another, undo and redo only stage."""
        last = self.last_read
        self.last_read = reading
        expected = {**last.settings, **self._writes.on_the_bus}
        was_changed_elsewhere = any(
            code not in (expected[name], last.settings[name]) for name, code in reading.settings.items()
        )
        was_out_of_contact = reading.stale or last.stale or reading.contact != last.contact
        if was_changed_elsewhere or was_out_of_contact:
            self._history.forget_writes()
            self._writes.withdraw(self._writes.by_undo)

    @property
    def has_writes(self) -> bool:
        return bool(self._writes.asked)

    def take_request(self) -> Request:
        """The writes that were asked for since the last call. Answer with `wrote` or `failed`."""
        return self._writes.take(self.last_read)

    def wrote(self, read_back: Words) -> None:
        self._take_reading(self.last_read.after(read_back, self.stale, self.last_read.contact))
        self._writes.finish([], "")
        self._changed()

    def failed(self, error: BacklitError) -> None:
        done = error.written if isinstance(error, WriteInterrupted) else []
        cause = f"Held back. {error.cause}" if isinstance(error, Refused) else str(error)
        self._writes.finish([name for name in self._writes.on_the_bus if name not in done], cause)
        self._changed()

    def write_pending(self, names: Collection[str] | None = None, accepted: Sequence[Concern] = ()) -> None:
        """`accepted` is what the gate has refused these settings for, if the user insists."""
        self._writes.ask({name: code for name, code in self.pending.items() if names is None or name in names})
        self._writes.is_whole_profile = names is None and self.has_writes
        self._writes.accepted = accepted if self.has_writes else ()
        self._changed()

    def set_staging(self, is_staging: bool) -> None:
        self.is_staging = is_staging
        self._changed()

    # Editing

    def edit(self, codes: Codes, *, merge: bool = False, title: str = "") -> None:
        """Change settings, on the chip too unless edits are being staged. `merge` continues the last edit."""
        at_once = self.writes_at_once
        self._record(dict(codes), title or self._title_of(codes), merge=merge, was_written=at_once)
        if at_once:
            self._writes.ask(codes)
        self._changed()

    def stage(self, codes: Codes, title: str) -> None:
        """Change settings in the profile alone."""
        self._record(dict(codes), title)
        self._changed()

    def drop(self, names: Collection[str]) -> None:
        """Give these pending settings the chip's values."""
        in_file = self.document.on_disk.fields
        dropped = [name for name in self.pending if name in names]
        self._record({name: self.on_chip[name] if name in in_file else None for name in dropped}, "Drop")
        self._changed()

    def restore_defaults(self) -> None:
        """Nobody typed these values, and full current is among them, so they are staged."""
        self.stage(self.chip.defaults, "Restore defaults")

    def offer(self, fix: Fix) -> list[str]:
        """Stage a remedy, but not over edits that wait to be written. Returns those that were kept."""
        kept = [name for name, code in fix.codes.items() if self.pending.get(name, code) != code]
        self.stage({name: code for name, code in fix.codes.items() if name not in kept}, fix.title)
        return kept

    def type_part(self, key: str, value: float | str | None) -> None:
        """A value that is typed, even once more, is the user's word. On the simulator that is only a trial."""
        board = self.board.changed({key: value})
        if self.last_read.simulated_board is None:
            board = board.marked("given", [key])
        elif value != self.board.get(key) or board.source(key) == "assumed":
            board = board.marked("designed", [key])
        self._set_board(board, {}, PARTS[key].label)

    def adopt(self, board: Board, settings: Codes, title: str) -> None:
        """Take a design or a remedy as one edit, whose settings are staged. Its new values are only designed."""
        before = self.board
        kept = [key for key in board if board[key] == before.get(key) and board.source(key) != "assumed"]
        sources: dict[str, Source] = {key: board.source(key) for key in board}
        sources |= dict.fromkeys(board.only("given"), "designed")
        sources |= {key: before.source(key) for key in kept}
        self._set_board(Board(board, sources), settings, title)

    def confirm_board(self) -> None:
        """The user says that the real board has these values. What was only assumed must be typed."""
        self._set_board(self.board.marked("given", self.board.only("designed", "example")), {}, "Confirm the board")

    def set_light(self, light: LightSpec, *, merge: bool = False) -> None:
        if light != self.document.light:
            self._history.add(Edit("The brightness table", lights=(self.document.light, light)), merge=merge)
            self.document.light = light
            self._changed()

    def _set_board(self, board: Board, settings: Codes, title: str) -> None:
        board.check()
        if board != self.board or settings:
            self._record(dict(settings), title, board)
            self._changed()

    def _title_of(self, codes: Codes) -> str:
        if len(codes) > 2:
            return f"{len(codes)} settings"
        return ", ".join(f"{name} = {self.chip.fields[name].text(code)}" for name, code in codes.items())

    def _record(
        self,
        after: dict[str, int | None],
        title: str,
        board: Board | None = None,
        *,
        merge: bool = False,
        was_written: bool = False,
    ) -> None:
        document = self.document
        before = {name: document.fields.get(name) for name in after}
        if before != after or board is not None:
            coming = {**self.on_chip, **self._writes.on_the_bus, **self._writes.asked}
            on_chip = {name: coming[name] for name in after if name in coming}
            boards = None if board is None else (document.board, board)
            self._history.add(Edit(title, before, after, boards, on_chip, was_written), merge=merge)
        self._put(after, board)

    def _put(self, codes: dict[str, int | None], board: Board | None) -> None:
        self._writes.withdraw(codes)
        self.document.put(codes)
        if board is not None:
            self.document.board = board

    # Undo

    @property
    def next_undo(self) -> Edit | None:
        return self._history.done[-1] if self._history.done else None

    @property
    def next_redo(self) -> Edit | None:
        return self._history.undone[-1] if self._history.undone else None

    def undo(self, in_sight: Collection[str] = ()) -> None:
        """Take back the last edit. The chip follows only for an edit that it took and whose fields are on screen.

        `in_sight` names the fields that are.
        """
        if self.next_undo is None:
            return
        edit = self._history.back()
        codes = dict(edit.before)
        for name, had in edit.on_chip.items():
            # Merely leaving the profile would show the chip's value, which is the edit itself.
            if codes[name] is None and self.online and self._holds_the_edit(edit, name):
                codes[name] = had
        self._put(codes, edit.boards[0] if edit.boards else None)
        if edit.lights:
            self.document.light = edit.lights[0]
        self._follow_on_chip(edit, {name: had for name, had in edit.on_chip.items() if codes[name] == had}, in_sight)

    def _holds_the_edit(self, edit: Edit, name: str) -> bool:
        """A chip that holds something else never took the edit, so what another held before is nothing to it."""
        return self._writes.is_sending(name) or self.on_chip[name] == edit.after[name] != edit.on_chip[name]

    def redo(self, in_sight: Collection[str] = ()) -> None:
        if self.next_redo is None:
            return
        edit = self._history.forward()
        self._put(edit.after, edit.boards[1] if edit.boards else None)
        if edit.lights:
            self.document.light = edit.lights[1]
        self._follow_on_chip(edit, {name: code for name, code in edit.after.items() if code is not None}, in_sight)

    def _follow_on_chip(self, edit: Edit, codes: Codes, in_sight: Collection[str]) -> None:
        changing = {
            name: c for name, c in codes.items() if c != self.on_chip.get(name) or self._writes.is_sending(name)
        }
        if edit.was_written and not self.is_staging and all(name in in_sight for name in changing):
            self._writes.ask(changing)
            self._writes.by_undo |= changing.keys()
        self._changed()
