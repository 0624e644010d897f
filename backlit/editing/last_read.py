"""The connected chip, as it was last read."""

from dataclasses import dataclass, replace
from functools import cached_property

from devices.description.model import Chip, Codes, Words
from devices.description.schema import ByteOrder
from devices.physics.board import Board


@dataclass(frozen=True)
class LastRead:
    chip: Chip
    words: Words | None = None
    """None while nothing is connected, and for a chip that has no bus."""
    stale: bool = False
    """Contact is lost, so the chip may hold anything by now."""
    simulated_board: Board | None = None
    """The board that a simulator had when it was connected. None on a real bus."""
    contact: int = 0
    """The connection's count of lost contacts."""
    byte_order: ByteOrder | None = None
    """The order that a real part was found to use."""

    @cached_property
    def settings(self) -> Codes:
        return self.chip.settings_in(self.words or {})

    @cached_property
    def codes(self) -> Codes:
        """Every field: settings, faults and read-outs."""
        return {**self.chip.decode(self.words or {}), **self.settings}

    def after(self, words: Words, stale: bool, contact: int) -> "LastRead":
        return replace(self, words={**(self.words or {}), **words}, stale=stale, contact=contact)
