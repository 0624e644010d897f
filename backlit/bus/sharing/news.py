"""What one Backlit has done to the chip, passed on to the others: the faults it cleared, and the settings it wrote.

The news is a few named integers, called notes, in a file that the Backlits on one bus share. It may only be used during
a turn, which is while the bus's lock is held. A note must only ever grow, since copies of the file are merged by taking
the larger value.

The notes count each fault's clearings. A connection reports those that it has not counted yet. One that opens later
starts from the count that was last settled. To settle is to record that the clearings so far have been reported, which
a Backlit does when it closes, loses contact or clears on request. So a command finds a fault that a watcher's read has
cleared, once, just as it would have found it on the chip.
"""

import time
from collections.abc import Iterable

from backlit.bus.sharing.turns import Turns
from devices.description.model import Chip, Codes

_CODES = 1 << 16
"""A setting's note is its number of writes times this, plus the code that was last written. So it only grows."""


def _tell(turns: Turns, changes: dict[str, int]) -> None:
    """Write these notes. Counts are only comparable within one epoch, and another begins if the files were deleted."""
    epoch = turns.news.values.get("epoch") or time.time_ns() // 1000
    turns.news.write({"epoch": epoch, **changes})


class SharedFaults:
    """Every method needs a turn."""

    def __init__(self, turns: Turns, chip: Chip, address: int) -> None:
        self._turns = turns
        self._fields = {field.name: field for field in chip.fault_fields}
        self._keys = {name: f"{address:02X}/{name}" for name in self._fields}
        self._epoch = turns.news.values.get("epoch")
        self._counted = {name: self._settled_count(name) for name in self._fields}
        """For each fault, how many of its clearings this connection knows of."""
        self._looked_at: dict[str, int] | None = None
        self._unreported: set[str] = set()
        self._last_words: dict[int, int] = {}
        self.has_unsettled = False
        """Whether `settle` is due."""

    def _count(self, name: str) -> int:
        return self._turns.news.values.get(self._keys[name], 0)

    def _settled_count(self, name: str) -> int:
        return self._turns.news.values.get(f"{self._keys[name]}/settled", 0)

    def publish(self, names: Iterable[str]) -> None:
        """These faults were just cleared on the chip."""
        self._look()
        for name in names:
            self._counted[name] += 1
            _tell(self._turns, {self._keys[name]: self._counted[name]})
            self.has_unsettled = True
        self._epoch = self._turns.news.values.get("epoch")  # our counts hold in an epoch that we have just begun

    def collect(self, words: dict[int, int]) -> list[str]:
        """The faults of these registers, just read, that another has cleared and that were not seen here."""
        self._look()
        missed = []
        if self._unreported:
            just_read = [name for name, field in self._fields.items() if field.address in words]
            missed = [name for name in just_read if name in self._unreported]
            self._unreported.difference_update(missed)
            self.has_unsettled |= bool(missed)
        self._last_words.update(words)
        return missed

    def _look(self) -> None:
        notes = self._turns.news.values
        if notes is self._looked_at:  # any change makes a new dict
            return
        self._looked_at = notes
        if notes.get("epoch") != self._epoch:
            self._epoch = notes.get("epoch")
            self._counted = dict.fromkeys(self._fields, 0)
        for name, field in self._fields.items():
            count = self._count(name)
            # A latched bit that was last read as set has been reported here already.
            was_in_view = field.access == "status" and self._last_words.get(field.address, 0) & field.mask
            if count > self._counted[name] and not was_in_view:
                self._unreported.add(name)
            self._counted[name] = count

    def settle(self) -> None:
        """What was reported here is no news to a Backlit that opens the bus later."""
        self._look()
        for name, key in self._keys.items():
            if name not in self._unreported and self._counted[name] > self._settled_count(name):
                _tell(self._turns, {f"{key}/settled": self._counted[name]})
        self.has_unsettled = False


class SharedWrites:
    """Every method needs a turn."""

    def __init__(self, turns: Turns, chip: Chip, address: int) -> None:
        self._turns = turns
        self._keys = {field.name: f"{address:02X}/{field.name}" for field in chip.settings}
        self._last_notes = turns.news.values
        self._untaken_codes: dict[str, int] = {}

    def publish(self, codes: Codes) -> None:
        self._look()
        notes = {}
        for name, code in codes.items():
            writes = self._last_notes.get(self._keys[name], 0) // _CODES + 1
            notes[self._keys[name]] = writes * _CODES + code
            self._untaken_codes.pop(name, None)
        _tell(self._turns, notes)
        self._last_notes = self._turns.news.values

    def take(self) -> Codes:
        """What other Backlits have written since the last call."""
        self._look()
        taken = self._untaken_codes
        self._untaken_codes = {}
        return taken

    def _look(self) -> None:
        notes = self._turns.news.values
        if notes is self._last_notes:  # any change makes a new dict
            return
        seen = self._last_notes if self._last_notes.get("epoch") == notes.get("epoch") else {}
        for name, key in self._keys.items():
            if key in notes and notes[key] != seen.get(key):
                self._untaken_codes[name] = notes[key] % _CODES
        self._last_notes = notes
