"""A message for the strip at the foot of the window."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple


class Action(NamedTuple):
    """A button on a notice."""

    title: str
    run: Callable[[], object]
    writes: bool = False
    """Whether it writes to the chip."""


@dataclass(frozen=True)
class Notice:
    text: str
    tone: str = "note"
    action: Action | None = None
    details: str = ""
    """Offered for copying."""
    holds: Callable[[], bool] = lambda: True
    """The notice goes away by itself once this is false."""
    successor: Callable[[], "Notice | None"] = lambda: None
    """What takes its place then, so that a failure which is over at once is still seen."""
