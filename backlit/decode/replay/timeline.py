"""A capture's accesses in order. They are kept in columns, and become rows only when they are looked at."""

from collections.abc import Sequence
from math import isnan
from typing import NamedTuple, overload

from backlit.bus.buslog import describe_word
from backlit.decode.replay.steps import Step
from devices.description.model import Chip


class Access(NamedTuple):
    line: int
    time: float | None
    address: int
    is_read: bool
    register: int | None
    word: int | None
    remark: str = ""
    is_mistake: bool = False

    def describe(self, chip: Chip) -> str:
        return describe(chip, self)


def describe(chip: Chip, access: Access | Step) -> str:
    if access.register is None:
        return ""
    register = chip.registers.get(access.register)
    if register is None:
        return chip.address_text(access.register)
    return register.name if access.word is None else describe_word(register, access.word, not access.is_read)


class Timeline(Sequence[Access]):
    def __init__(self) -> None:
        self.lines: list[int] = []
        self.times: list[float] = []
        self.steps: list[Step] = []

    def __len__(self) -> int:
        return len(self.steps)

    @overload
    def __getitem__(self, index: int) -> Access: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Access]: ...
    def __getitem__(self, index: int | slice) -> Access | Sequence[Access]:
        if isinstance(index, slice):
            return [self[one] for one in range(len(self))[index]]
        step, time = self.steps[index], self.times[index]
        when = None if isnan(time) else time
        return Access(
            self.lines[index], when, step.address, step.is_read, step.register, step.word, step.remark, step.is_mistake
        )

    def add(self, line: int, time: float, step: Step) -> None:
        """A missing time is NaN."""
        self.lines.append(line)
        self.times.append(time)
        self.steps.append(step)
