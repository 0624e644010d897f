"""Faults that one Backlit has cleared on the chip, passed on to the others.

The notes count each fault's clearings. A connection reports those that it has not counted yet. One that opens later
starts from the count that was last settled, which a Backlit does when it closes. So a command finds a fault that a
running watcher's read has cleared, once, just as it would have found it on the chip.
"""

from collections.abc import Iterable

from backlit.bus.sharing.turns import Turns
from devices.description.model import Chip


class SharedFaults:
    """Every method needs a turn."""

    def __init__(self, turns: Turns, chip: Chip, address: int) -> None:
        self._turns = turns
        self._fields = {field.name: field for field in chip.fault_fields}
        self._keys = {name: f"{address:02X}/{name}" for name in self._fields}
        self._counted = {name: turns.notes.get(f"{key}/settled", 0) for name, key in self._keys.items()}
        self._looked_at: dict[str, int] | None = None
        self._unreported: set[str] = set()
        self._last_words: dict[int, int] = {}
        self.has_unsettled = False

    def publish(self, names: Iterable[str]) -> None:
        """These faults were just cleared on the chip."""
        self._look()
        for name in names:
            self._counted[name] += 1
            self._turns.tell({self._keys[name]: self._counted[name]})
            self.has_unsettled = True

    def collect(self, words: dict[int, int]) -> list[str]:
        """The faults of these registers, just read, that another has cleared and that were not seen here."""
        self._look()
        missed = []
        if self._unreported:
            missed = [name for name, f in self._fields.items() if name in self._unreported and f.address in words]
            self._unreported.difference_update(missed)
            self.has_unsettled |= bool(missed)
        self._last_words.update(words)
        return missed

    def _look(self) -> None:
        notes = self._turns.notes
        if notes is self._looked_at:
            return
        self._looked_at = notes
        for name, key in self._keys.items():
            field, count = self._fields[name], notes.get(key, 0)
            was_in_view = field.access == "status" and self._last_words.get(field.address, 0) & field.mask
            if count > self._counted[name] and not was_in_view:
                self._unreported.add(name)
            self._counted[name] = count

    def settle(self) -> None:
        """What was reported here is no news to a Backlit that opens the bus later."""
        for name, key in self._keys.items():
            is_reported = name not in self._unreported
            if is_reported and self._counted[name] > self._turns.notes.get(f"{key}/settled", 0):
                self._turns.tell({f"{key}/settled": self._counted[name]})
        self.has_unsettled = False
