"""Edits of the open profile, and the order in which they are taken back."""

from collections import deque
from dataclasses import dataclass, field, replace

from backlit.light.spec import LightSpec
from devices.description.model import Codes
from devices.physics.board import Board

_MOST_STEPS = 200


@dataclass(frozen=True)
class Edit:
    title: str
    before: dict[str, int | None] = field(default_factory=dict)
    """What the profile said of each edited setting; None where it said nothing."""
    after: dict[str, int | None] = field(default_factory=dict)
    boards: tuple[Board, Board] | None = None
    """Before and after, if the board was edited."""
    on_chip: Codes = field(default_factory=dict)
    """What the chip held of those settings, if one was connected."""
    was_written: bool = False
    """It went at once to the chip, which has been in contact and changed by nobody else since."""
    lights: tuple[LightSpec | None, LightSpec] | None = None
    """Before and after, if the brightness table was edited."""


class UndoStack:
    def __init__(self) -> None:
        self.done: deque[Edit] = deque(maxlen=_MOST_STEPS)
        self.undone: list[Edit] = []

    def add(self, edit: Edit, *, merge: bool = False) -> None:
        """With `merge`, it continues the last edit of the same settings, as a dragged slider does."""
        last = self.done[-1] if self.done else None
        if merge and last and last.after.keys() == edit.after.keys() and bool(last.lights) == bool(edit.lights):
            first = self.done.pop()
            lights = (first.lights[0], edit.lights[1]) if first.lights and edit.lights else None
            edit = replace(first, title=edit.title, after=edit.after, lights=lights)
        self.done.append(edit)
        self.undone.clear()

    def back(self) -> Edit:
        self.undone.append(self.done.pop())
        return self.undone[-1]

    def forward(self) -> Edit:
        self.done.append(self.undone.pop())
        return self.done[-1]

    def forget_writes(self) -> None:
        """The chip may be another by now, to which undoing must write nothing."""
        self.done = deque((replace(edit, was_written=False) for edit in self.done), _MOST_STEPS)
        self.undone = [replace(edit, was_written=False) for edit in self.undone]
