"""Play the chip's events in order: the timeline, the state that they leave, and what went wrong on the way."""

from collections.abc import Callable
from dataclasses import replace
from math import isnan
from typing import Any

from backlit.decode.events import Event, Stream, Transfer, Value
from backlit.decode.memo import Memo
from backlit.decode.replay.byte_order import swapped
from backlit.decode.replay.state import Held, MtpWatch, Tally
from backlit.decode.replay.steps import LAST_POINTER, Step, Stepper
from backlit.decode.replay.timeline import Timeline
from backlit.decode.replay.traffic import Traffic
from backlit.decode.text.source import Progress
from devices.description.model import Chip
from devices.description.schema import ByteOrder

_Plan = tuple[Callable[[int, float, Any], None], Any]
"""What an event comes to, worked out once: a method, and what it is given after the line and the time."""
_Shown = tuple[Held, int, int]
"""A register, a word, and the mask of the bits that it shows."""
_BATCH = 1000


class Replay:
    def __init__(
        self, chip: Chip, traffic: Traffic, has_only_bytes: bool, swaps_values: bool = False, swaps_wire: bool = False
    ) -> None:
        """`has_only_bytes` says that no listed value has more than two digits."""
        self.chip, self._traffic = chip, traffic
        self._has_only_bytes, self._swaps_values = has_only_bytes, swaps_values
        self.timeline, self.tally = Timeline(), Tally()
        self.held = {at: Held(chip, register) for at, register in chip.registers.items()}
        self.first_values: dict[int, int] = {}
        self.first_on_wire: dict[int, int] = {}
        """The first word that was read from each register, by which the byte order is judged."""
        self.lost: dict[int, str] = {}
        """Why a line's value could be given to no register."""
        self.contradicted: list[int] = []
        """The lines of lists that disagree about a register."""
        self.foreign: list[tuple[int, Value]] = []
        """Values for addresses at which the chip has no register."""
        self.mtp = MtpWatch(chip, self.tally)
        other_order: ByteOrder = "big" if chip.bus.byte_order == "little" else "little"
        self._stepper = Stepper(chip, traffic.base, other_order if swaps_wire else chip.bus.byte_order)
        self._plans_at_pointer: Memo[tuple[Transfer, int, int | None], _Plan] = Memo(lambda key: self._plan_steps(*key))
        self._remarked: Memo[tuple[Step, str], Step] = Memo(lambda key: replace(key[0], remark=key[1], is_mistake=True))
        self._acts = {"write": self._write, "read": self._read, "pointer": self._point}
        self._pointer: int | None = None
        self._lone_pointer: tuple[int, float, Step] | None = None
        self._last_gap = 0

    def play(self, stream: Stream, progress: Progress) -> None:
        mtp, plans = self.mtp, Memo(self._plan)
        for start in range(0, len(stream.events), _BATCH):
            progress(1.0)
            part = slice(start, start + _BATCH)
            planned = list(map(plans.__getitem__, stream.events[part]))
            for line, time, (act, argument) in zip(stream.lines[part], stream.times[part], planned, strict=True):
                if time < mtp.quiet_until:
                    mtp.disturbed(line)
                act(line, time, argument)
        self._tell_lone_pointer()
        self._plans_at_pointer.clear()

    def _plan(self, event: Event) -> _Plan:
        if event is None:
            return self._gap, None
        if isinstance(event, Value):
            return self._plan_value(event)
        page = self._traffic.page_of(event.address, event.bus, event.may_be_8_bit)
        if page is None:
            return self._ignore, None
        if event.is_read and event.pointer is None:
            return self._read_at_pointer, (event, page)
        return self._plan_steps(event, page, None)

    def _plan_steps(self, transfer: Transfer, page: int, pointer: int | None) -> _Plan:
        steps = self._stepper.split(transfer, page, pointer)
        for step in steps if transfer.is_read else ():
            if step.register is not None and step.word is not None:
                self.first_on_wire.setdefault(step.register, step.word)
        if len(steps) > 1 or (steps[0].action == "read" and steps[0].word is None):
            return self._run_on, steps
        return self._acts.get(steps[0].action) or self._mishap, steps[0]

    def _plan_value(self, value: Value) -> _Plan:
        page, word, kind = self._traffic.page_of(value.address, value.bus), value.word, value.kind
        if page is None:
            return self._ignore, None
        at = value.register | page << 8
        held = self.held.get(at)
        if held is None or (word or 0) > held.register.all_ones:
            return (self._ignore, None) if word is None or kind == "dumped" else (self._set_aside, value)
        if word is None:
            held.has_failed = True
            return self._ignore, None
        if self._swaps_values and (kind != "write" or value.in_sweep):
            word = swapped(word)
        if kind == "write":
            return self._acts[kind], self._stepper.write(held.register, word)
        if not value.is_byte:
            self.first_values.setdefault(at, word)
        if kind == "read":
            return self._acts[kind], self._stepper.read(held.register, word)
        mask = 0xFF if value.is_byte and self._has_only_bytes else held.register.all_ones
        return self._dumped if kind == "dumped" else self._listed, (held, word, mask)

    def _ignore(self, line: int, time: float, nothing: None) -> None:
        """Another device's event, or one that shows nothing."""

    def _gap(self, line: int, time: float, nothing: None) -> None:
        self._pointer, self._lone_pointer, self._last_gap = None, None, line

    def _set_aside(self, line: int, time: float, value: Value) -> None:
        self.foreign.append((line, value))

    def _point(self, line: int, time: float, step: Step) -> None:
        if self._lone_pointer:
            self._tell_lone_pointer()
        self._pointer, self._lone_pointer = step.register, (line, time, step)

    def _tell_lone_pointer(self) -> None:
        if self._lone_pointer:
            lone, self._lone_pointer = self._lone_pointer, None
            self._record(*lone)

    def _record(self, line: int, time: float, step: Step) -> None:
        if self._lone_pointer:
            self._tell_lone_pointer()
        for severity, text in step.findings:
            self.tally.add(line, severity, text)
        self.timeline.add(line, time, step)

    def _read_at_pointer(self, line: int, time: float, read: tuple[Transfer, int]) -> None:
        act, argument = self._plans_at_pointer[read[0], read[1], self._pointer]
        if self._lone_pointer:
            self._lone_pointer = None
        elif act != self._mishap:
            self.tally.add(line, "note", LAST_POINTER)
        act(line, time, argument)

    def _run_on(self, line: int, time: float, steps: tuple[Step, ...]) -> None:
        """After a burst or half a register, nothing says where the chip's pointer stands."""
        for step in steps:
            self._acts[step.action](line, time, step)
        self._pointer = None

    def _mishap(self, line: int, time: float, step: Step) -> None:
        if step.action != "probe":
            self._pointer = None
        if step.action == "lost":
            self.lost[line] = step.remark
            step = replace(step, findings=())
        elif step.action == "spoiled" and step.register in self.held:
            self.held[step.register].known &= ~self.held[step.register].settings
        elif step.action == "refused" and isnan(time) and self.mtp.programmed_at == len(self.timeline) - 1:
            # With no times, a busy chip is the only sign.
            step = replace(step, remark=self.mtp.disturbed(line), is_mistake=True)
        self._record(line, time, step)

    def _write(self, line: int, time: float, step: Step) -> None:
        held = self.held[step.register or 0]
        if held.reserved and (held.word ^ held.register.reset) & held.known & held.reserved:
            step = self._stepper.write(held.register, step.word or 0, held.word)
        mask = step.mask
        if mask == held.settings == held.all_ones:
            held.word, held.known, held.unconfirmed = step.bits, mask, mask
        else:
            held.word = held.word & ~mask | step.bits
            held.unconfirmed |= mask
            if held.settings:  # a clear shows nothing: the fault may be back at once
                held.known |= mask
        held.line, held.listed_at, self._pointer = line, 0, step.register
        if step.findings or self._lone_pointer:
            self._record(line, time, step)
        else:
            self.timeline.add(line, time, step)
        if step.register == self.mtp.control:
            self.mtp.written(line, time, step.word or 0, len(self.timeline) - 1)

    def _read(self, line: int, time: float, step: Step) -> None:
        self._pointer = step.register
        remark = (
            "from MTP" if self.mtp.is_reading else self._show(line, self.held[step.register or 0], step.bits, step.mask)
        )
        if remark or step.findings or self._lone_pointer:
            self._record(line, time, self._remarked[step, remark] if remark else step)
        else:
            self.timeline.add(line, time, step)

    def _show(self, line: int, held: Held, bits: int, mask: int) -> str:
        """Take in what a read shows. Returns a remark if it is not what it should be."""
        remark = ""
        if held.settings and (bits ^ held.word) & mask & held.known & held.settings and self._is_comparable(held):
            remark = held.compare(line, bits, mask, self.tally)
        held.word = held.word & ~mask | bits
        held.known |= mask
        held.ever_set |= bits
        if held.unconfirmed:
            held.unconfirmed &= ~mask
        held.line, held.listed_at, held.mtp_period = line, 0, self.mtp.period
        if held.register.address == self.mtp.control:
            self.mtp.shown(bits)
        return remark

    def _is_comparable(self, held: Held) -> bool:
        """An unread line may have been a write, and MTP may differ from the live registers."""
        mtp = self.mtp
        return held.line > self._last_gap and not mtp.read_periods & {mtp.period, held.mtp_period}

    def _dumped(self, line: int, time: float, shown: _Shown) -> None:
        self._pointer = None
        self._show(line, *shown)

    def _listed(self, line: int, time: float, shown: _Shown) -> None:
        held, word, mask = shown
        if not held.listed_at:
            self._show(line, held, word, mask)
            held.listed_at = line
        elif not held.known:
            self.contradicted.append(line)
        elif word != held.word:
            self._contradict(line, held, word)

    def _contradict(self, line: int, held: Held, word: int) -> None:
        """Lists have no order in time: two of them may as well be two boards."""
        name = held.register.name
        text = f"{name} has another value on line {held.listed_at}, so it stays unknown. Decode one dump at a time."
        if (word ^ held.word) & held.settings:
            text += f" If this one came later: {held.unexplained(word, held.known)}"
        self.contradicted.append(held.listed_at)
        self.lost[line] = text
        held.known = held.ever_set = 0
