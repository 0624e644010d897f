"""What a diagnosis has to go on: the setup, the state, and the faults sorted by what they explain."""

from collections.abc import Collection, Iterable

from backlit.health.history import History, is_over, state_meaning
from devices.physics.effective import Setup

_STRING_CAUSES = ("led-open", "led-short", "led-ground")
_STOPPING_REACTIONS = ("standby", "recovery", "latch")


class Evidence:
    def __init__(self, setup: Setup, state: str | None, faults: Collection[str], history: History | None) -> None:
        self.setup = setup
        self.chip = setup.chip
        self.state = state
        self.history = history
        self.phase = state_meaning(self.chip, state)
        """What the state means, such as "normal" or "recovery", or nothing if that is unknown."""
        self.faults = faults
        self.restarts = history.restarts if history else 0
        self.string_flags = [name for name in faults if self.chip.faults[name].string]
        """The set fault bits that each name one output. A fault's `string` is that output's number."""
        self.flagged_outputs = {self.chip.faults[name].string or 0 for name in self.string_flags}
        """Counted from 1, whatever the pins are called."""

        self.over: list[str] = []
        """Faults that are still latched, though the chip has run since."""
        self.stopping: list[str] = []
        self.others: list[str] = []
        for name in self._worth_telling():
            if self._is_over(name):
                self.over.append(name)
            elif self.chip.faults[name].reaction in _STOPPING_REACTIONS:
                self.stopping.append(name)
            else:
                self.others.append(name)

    def _worth_telling(self) -> list[str]:
        """Leave out the strings' own bits, and the summary bit, where a more specific fault covers them."""
        implied = list(self.string_flags)
        if self.caused_by(*_STRING_CAUSES):
            implied += self.caused_by("led-any")
        return [name for name in self.faults if name not in implied] or self.string_flags

    def _is_over(self, name: str) -> bool:
        if self.history:
            # A "latched" standing is a bit whose cause has gone, while the reaction "latch" is a chip that stays off.
            return self.history.standing(name) == "latched"
        return is_over(self.chip, name, self.state)

    def caused_by(self, *causes: str) -> list[str]:
        """The faults that are set and have one of these causes."""
        return [name for name in self.faults if self.chip.faults[name].cause in causes]

    def pins(self, outputs: Iterable[int]) -> str:
        return ", ".join(map(self.chip.output_name, sorted(outputs)))

    def subject(self, name: str) -> str:
        fault = self.chip.faults[name]
        if fault.cause.startswith("led-") and self.string_flags:
            return f"{fault.title} on {self.pins(self.flagged_outputs)} ({name}, {', '.join(self.string_flags)})"
        return name if fault.title == name else f"{fault.title} ({name})"
