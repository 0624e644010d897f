"""A message for the banner."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    text: str
    tone: str = "note"
    action: tuple[str, Callable[[], object]] | None = None
    details: str = ""
    """Offered for copying."""
    holds: Callable[[], bool] = lambda: True
    """The notice goes away by itself once this is false."""
