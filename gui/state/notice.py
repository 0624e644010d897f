"""A message for the banner."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple


class Action(NamedTuple):
    """A button on a notice."""

    title: str
    run: Callable[[], object]


@dataclass(frozen=True)
class Notice:
    text: str
    tone: str = "note"
    action: Action | None = None
    details: str = ""
    """Offered for copying."""
    holds: Callable[[], bool] = lambda: True
    """The notice goes away by itself once this is false."""
