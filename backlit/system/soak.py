"""Read registers that should not change, many times over, and count what goes wrong."""

import contextlib
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import groupby

from backlit.bus.link import Link
from backlit.bus.sharing.turns import Turns
from devices.description.model import Chip, Register
from support.errors import BusError, NoAnswer

READS = 320
_MOST_REGISTERS = 8
_MOST_FAILURES = 3
"""Of the adapter or the connection. Each may take seconds."""
_SETTLED = 4
"""A value that comes this often in a row is what the register holds. Noise does not repeat itself so."""
_AN_ABSENCE = 12


def constant_registers(chip: Chip) -> list[Register]:
    return [r for r in chip.registers.values() if not r.live and not r.mask_of("status", "read-clear")]


def telling_registers(chip: Chip) -> list[Register]:
    """The constant ones with the most edges in their reset values, since a poor line spoils edges."""
    return sorted(constant_registers(chip), key=_edges, reverse=True)[:_MOST_REGISTERS]


def _edges(register: Register) -> int:
    return (register.reset ^ (register.reset >> 1)).bit_count()


@dataclass
class Soak:
    answered: list[bool] = field(default_factory=list)
    """For each read that reached the I2C bus, in order."""
    values: dict[Register, list[int]] = field(default_factory=lambda: defaultdict(list))
    failures: list[BusError] = field(default_factory=list)
    """Of the adapter or the connection."""
    seconds: float = 0.0

    @property
    def reads(self) -> int:
        return len(self.answered) + len(self.failures)

    @property
    def unanswered(self) -> int:
        return self.answered.count(False)

    @property
    def wrong(self) -> int:
        return sum(self._wrong_in(register) for register in self.values)

    @property
    def errors(self) -> int:
        return self.unanswered + self.wrong + len(self.failures)

    @property
    def reads_a_second(self) -> float:
        return self.reads / self.seconds if self.seconds else 0.0

    @property
    def changed(self) -> list[Register]:
        """Those that took a new value and kept it."""
        return [register for register in self.values if len(self._settled(register)) > 1]

    @property
    def is_absence(self) -> bool:
        """Whether the chip was gone for whole stretches, rather than missing a read here and there."""
        gaps = [len(list(run)) for answered, run in groupby(self.answered) if not answered]
        return bool(gaps) and max(gaps) >= _AN_ABSENCE

    def _settled(self, register: Register) -> list[int]:
        runs = [value for value, run in groupby(self.values[register]) if len(list(run)) >= _SETTLED]
        return [value for value, _ in groupby(runs)]

    def _wrong_in(self, register: Register) -> int:
        values = self.values[register]
        right = self._settled(register) or [max(values, key=values.count)]
        return sum(value not in right for value in values)


def soak(link: Link, turns: Turns, registers: list[Register]) -> Soak:
    """Each read takes a turn of its own, so that other Backlits can go on working."""
    result = Soak()
    while result.reads < READS and len(result.failures) < _MOST_FAILURES:
        register = registers[result.reads % len(registers)]
        with turns:
            start = link.clock.now()
            try:
                word = link.read(register)
            except NoAnswer:
                result.answered.append(False)
            except BusError as error:
                result.failures.append(error)
                with contextlib.suppress(BusError):
                    link.transport.reopen()
            else:
                result.answered.append(True)
                result.values[register].append(word)
            result.seconds += link.clock.now() - start
    return result
