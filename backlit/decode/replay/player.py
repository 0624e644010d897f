"""Play the chip's events in order: the timeline, the state that they leave, and what went wrong on the way."""

from collections.abc import Callable
from functools import cache
from itertools import islice
from math import isnan

from msgspec.structs import replace

from backlit.decode.events import Stream
from backlit.decode.replay.known import KnownRegister
from backlit.decode.replay.mtp_watch import MtpWatch
from backlit.decode.replay.steps import Stepper
from backlit.decode.replay.tally import Tally
from backlit.decode.replay.timeline import Access, Action, RegisterAccess
from backlit.decode.text.source import Progress
from devices.description.model import Chip
from support.findings import Finding

_EVENTS_BETWEEN_CHECKS = 1000
_LAST_POINTER = Finding(
    "note", "A read with no register address before it is assumed to use the last one that was sent."
)


class Replay:
    def __init__(self, chip: Chip, stepper: Stepper) -> None:
        self.stepper = stepper
        self.timeline: list[Access] = []
        self.tally = Tally()
        self.registers = {address: KnownRegister(chip, register) for address, register in chip.registers.items()}
        self.mtp = MtpWatch(chip, self.tally)
        self.lost: dict[int, str] = {}
        """Why a line's value could be given to no register."""
        self.contradicted: set[int] = set()
        """The lines of lists that disagree about a register."""
        self.last_refusal = 0
        """The last line on which the chip did not acknowledge. What was read before may no longer hold."""
        self._steps_of = cache(stepper.steps)
        self._acts: dict[Action, Callable[[int, float, RegisterAccess], None]] = {
            "read": self._read,
            "write": self._write,
            "dump": self._dump,
            "list": self._list,
            "pointer": self._point,
            "refused": self._refuse,
            "spoiled": self._spoil,
            "lost": self._lose,
            "probe": self._record,
            "none": self._record,
        }
        self._pointer: int | None = None
        """The register that a read with no address of its own would get."""
        self._lone_pointer: Access | None = None
        """A write of only a register's address. It joins the timeline unless a read follows."""
        self._last_gap = 0
        """The last line that was not read."""

    def play(self, stream: Stream, progress: Progress) -> None:
        mtp = self.mtp
        events = zip(stream.lines, stream.times, stream.events, strict=True)
        while batch := list(islice(events, _EVENTS_BETWEEN_CHECKS)):
            progress(1.0)  # the file is read by now, but the caller may still want to cancel
            for line, time, event in batch:
                if time < mtp.quiet_until:
                    mtp.report_disturbance(line)
                if event is None:
                    self._meet_gap(line)
                    continue
                for step in self._steps_of(event, self._pointer):
                    self._acts[step.action](line, time, step)
                    self._pointer = step.pointer_after
        self._record_lone_pointer()

    def _meet_gap(self, line: int) -> None:
        self._pointer = None
        self._lone_pointer = None
        self._last_gap = line

    def _point(self, line: int, time: float, step: RegisterAccess) -> None:
        if self._lone_pointer:
            self._record_lone_pointer()
        self._lone_pointer = Access(line, time, step)

    def _record_lone_pointer(self) -> None:
        if lone := self._lone_pointer:
            self._lone_pointer = None
            self._record(lone.line, lone.time, lone.step)

    def _record(self, line: int, time: float, step: RegisterAccess) -> None:
        if step.uses_last_pointer:
            if not self._lone_pointer and step.action == "read":
                self.tally.add(line, _LAST_POINTER)
            self._lone_pointer = None
        elif self._lone_pointer:
            self._record_lone_pointer()
        for finding in step.findings:
            self.tally.add(line, finding)
        self.timeline.append(Access(line, time, step))

    def _known(self, step: RegisterAccess) -> KnownRegister:
        assert step.register is not None
        return self.registers[step.register]

    def _refuse(self, line: int, time: float, step: RegisterAccess) -> None:
        """The chip did not acknowledge."""
        self.last_refusal = line
        follows_program_command = self.mtp.program_command_index == len(self.timeline) - 1
        if follows_program_command and isnan(time):
            step = replace(
                step, remark=self.mtp.report_disturbance(line)
            )  # with no times, a busy chip is the only sign
        self._record(line, time, step)

    def _spoil(self, line: int, time: float, step: RegisterAccess) -> None:
        """A write that may or may not have been taken leaves the register's settings unknown."""
        self.last_refusal = line
        if step.register in self.registers:
            known = self._known(step)
            known.shown &= ~known.settings_mask
        self._record(line, time, step)

    def _lose(self, line: int, time: float, step: RegisterAccess) -> None:
        self.lost[line] = step.remark
        self._record(line, time, step)

    def _write(self, line: int, time: float, step: RegisterAccess) -> None:
        known = self._known(step)
        register = known.register
        has_unusual_reserved_bits = register.reserved_mask and known.differing(register.reset, register.reserved_mask)
        if has_unusual_reserved_bits and step.word is not None:
            # The step was judged against the reset value, but keeping the reserved bits as they were is no mistake.
            judged_again = self.stepper.write(register, step.word, known.word)
            step = replace(judged_again, pointer_after=step.pointer_after)
        known.write(line, step.bits, step.mask)
        self._record(line, time, step)
        if step.register == self.mtp.control:
            self.mtp.control_was_written(line, time, step.word or 0, timeline_index=len(self.timeline) - 1)

    def _read(self, line: int, time: float, step: RegisterAccess) -> None:
        if self.mtp.is_reading:
            step = replace(step, remark="from MTP")
        elif remark := self._take_reading(line, step):
            step = replace(step, remark=remark, is_mistake=True)
        self._record(line, time, step)

    def _dump(self, line: int, time: float, step: RegisterAccess) -> None:
        """A dump gets no row in the timeline, but a setting that differs still gives a finding."""
        self._take_reading(line, step)

    def _list(self, line: int, time: float, step: RegisterAccess) -> None:
        """Lists have no order in time: two of them may as well be two boards."""
        known = self._known(step)
        if known.is_contradicted:
            self.contradicted.add(line)
        elif known.last_value_was_listed and known.differing(step.bits, step.mask):
            self._contradict(line, known, step)
        else:
            self._take_reading(line, step)
            known.last_value_was_listed = True  # until the next read or write

    def _contradict(self, line: int, known: KnownRegister, step: RegisterAccess) -> None:
        text = (
            f"{known.register.name} has another value on line {known.line}, so it stays unknown. If these are two "
            "dumps, give each a title."
        )
        if known.differing(step.bits, step.mask) & known.settings_mask:
            text += f" If this one came later: {known.why_changed(step.bits, step.mask)}"
        self.contradicted.add(known.line)
        self.lost[line] = text
        known.forget()

    def _take_reading(self, line: int, step: RegisterAccess) -> str:
        """Returns a remark if a setting does not read as it should."""
        known = self._known(step)
        wrong = known.settings_mask and known.differing(step.bits, step.mask) & known.settings_mask
        remark = self._tell_difference(line, known, step, wrong) if wrong and self._is_comparable(known) else ""
        known.read(line, step.bits, step.mask)
        known.mtp_period = self.mtp.period
        if step.register == self.mtp.control:
            self.mtp.control_was_read(step.bits)
        return remark

    def _is_comparable(self, known: KnownRegister) -> bool:
        """An unread line may have been a write, and MTP may differ from the live registers.

        A period is the time between two writes to the MTP's control register.
        """
        is_from_mtp = self.mtp.periods_showing_mtp & {self.mtp.period, known.mtp_period}
        return known.line > self._last_gap and not is_from_mtp

    def _tell_difference(self, line: int, known: KnownRegister, step: RegisterAccess, wrong: int) -> str:
        was_written = bool(wrong & known.unconfirmed)  # those bits were written, and not read since
        kind = was_written, step.register
        if not self.tally.count_if_repeated(kind):
            if was_written:
                self.tally.add(line, Finding("error", known.why_not_taken(step.bits, step.mask)), kind)
            else:
                self.tally.add(line, Finding("warning", known.why_changed(step.bits, step.mask)), kind)
        return "Read back wrong." if was_written else "Changed with no write."
