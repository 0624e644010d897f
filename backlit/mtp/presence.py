"""Whether the board on the bus is still the one that a verdict was about, as far as polls can tell."""

from backlit.bus.sharing.turns import BusBusy
from backlit.health.monitor import Sample
from devices.description.model import Chip, Codes

_MISSES_TO_LEAVE = 2
"""One poll without an answer is a bad contact."""
SETTLING_TIME = 0.5
"""Seconds for which a board must answer before it counts as seated."""


class Presence:
    def __init__(self, chip: Chip) -> None:
        self._chip = chip
        self._misses = 0
        self._answering_since: float | None = None
        self._contact: int | None = None
        self._settings: Codes | None = None
        self.is_seated = False
        self.has_left = False
        """Whether the fixture was seen empty since `mark`."""
        self.is_in_doubt = False
        """Whether the board may have been swapped, reset or programmed since `mark`."""

    def mark(self, contact: int, settings: Codes | None = None) -> None:
        """A verdict was just reached. `contact` counts lost contacts, and `settings` are the live ones if known."""
        self._contact = contact
        self._settings = settings
        self.has_left = self.is_in_doubt = False
        self._misses = 0

    def lose(self) -> None:
        """Nobody is looking any more, as after disconnecting."""
        self._answering_since = None
        self.is_seated = False
        self.is_in_doubt = True

    def observe(self, sample: Sample, contact: int) -> None:
        if sample.error:
            self.lose()
            if not isinstance(sample.error, BusBusy):
                self._misses += 1
                self.has_left |= self._misses >= _MISSES_TO_LEAVE
            return
        self._misses = 0
        if self._answering_since is None:
            self._answering_since = sample.time
        self.is_seated = sample.time - self._answering_since >= SETTLING_TIME
        self.is_in_doubt |= contact != self._contact
        if sample.has_settings:  # a swap that falls between two polls shows only here
            settings = self._chip.settings_in(sample.words)
            self.is_in_doubt |= self._settings is not None and settings != self._settings
            self._settings = settings
