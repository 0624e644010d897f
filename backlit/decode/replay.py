"""Play one chip's messages in order: the timeline, the state that they leave, and the host's mistakes."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from backlit.bus.buslog import describe_word
from backlit.decode.wire import Message
from devices.description.model import Chip, Register
from support.findings import Finding, Severity


class Access(NamedTuple):
    line: int
    time: float | None
    address: int
    is_read: bool
    register: int | None
    word: int | None
    remark: str = ""

    def describe(self, chip: Chip) -> str:
        register = chip.registers.get(-1 if self.register is None else self.register)
        if register and self.word is not None:
            return _described(register, self.word, not self.is_read)
        return register.name if register else "" if self.register is None else chip.address_text(self.register)


_described = lru_cache(maxsize=4096)(describe_word)


class Replay:
    def __init__(self, chip: Chip, base: int) -> None:
        self.chip, self.base = chip, base
        self.timeline: list[Access] = []
        self.words: dict[int, int] = {}
        self.known: dict[int, int] = {}
        """For each register, the mask of the bits that the capture has shown."""
        self.fault_bits_seen: dict[int, int] = {}
        self.answered = False
        self.quiet_until = float("-inf")
        self._size, self._order = chip.bus.register_bits // 8, chip.bus.byte_order
        self._pointer: int | None = None
        self._reading_mtp = self._just_programmed = False
        self._mistakes: dict[str, tuple[Severity, int, int]] = {}

    def findings(self) -> list[Finding]:
        return [
            Finding(severity, f"Line {line}{f' and {count - 1} more' if count > 1 else ''}: {text}")
            for text, (severity, line, count) in self._mistakes.items()
        ]

    def note(self, line: int, text: str, severity: Severity = "warning") -> str:
        if text in self._mistakes or len(self._mistakes) < 200:
            _, first, count = self._mistakes.get(text, (severity, line, 0))
            self._mistakes[text] = severity, first, count + 1
        return text

    def disturbed(self, line: int) -> str:
        wait = self.chip.spec.mtp.program_time * 1000 if self.chip.spec.mtp else 0
        return self.note(
            line,
            f"Traffic during MTP programming: the bus must stay silent for {wait:.0f} ms after the command.",
            "error",
        )

    def feed(self, message: Message, address: int) -> None:
        if not message.is_read and message.byte_marks and len(message.data) > self._size + 1:
            for piece in self._split(message, address):
                self.feed(piece, address)
            return
        line, data, pointer = message.line, message.data, self._pointer
        page, self._pointer = (address - self.base) << 8, None
        register = (
            (pointer if pointer is not None and pointer & ~0xFF == page else None)
            if message.is_read
            else page | data[0]
            if data
            else None
        )
        payload = data if message.is_read else data[1:]
        word, remark = None, ""
        just_programmed, self._just_programmed = self._just_programmed, False
        self.answered |= message.acknowledged
        if not message.acknowledged:
            remark = self.note(line, f"NACK: address 0x{address:02X} did not acknowledge. Check its power and EN.")
            if just_programmed and message.time is None:  # with no times, a busy chip is the only sign
                remark = self.disturbed(line)
        elif not message.is_read and len(data) == 1:
            self._pointer = register
            return
        elif register is None:
            remark = (
                self.note(line, "A read with no register address before it.", "note")
                if message.is_read
                else "address probe"
            )
        elif register not in self.chip.registers:
            remark = self.note(
                line, f"{self.chip.address_text(register)} is no documented register of the {self.chip.name}."
            )
        elif len(payload) != self._size:
            kind, name = "read" if message.is_read else "write", self.chip.registers[register].name
            remark = self.note(
                line,
                f"A {kind} of {len(payload)} bytes at {name}, which takes {self._size}; it is left out of the state.",
            )
        else:
            word = int.from_bytes(payload, self._order)
            remark = (self._read if message.is_read else self._write)(self.chip.registers[register], word, message)
        self.timeline.append(Access(line, message.time, address, message.is_read, register, word, remark))

    def _split(self, run: Message, address: int) -> Iterator[Message]:
        """Part writes that the export ran together: by register size if that fits, or else at the pauses."""
        page, data, marks = (address - self.base) << 8, run.data, run.byte_marks
        starts = list(range(0, len(data), self._size + 1))
        if len(data) - starts[-1] not in (1, self._size + 1) or any(
            page | data[at] not in self.chip.registers for at in starts
        ):
            gaps = [(after or 0) - (before or 0) for (_, before), (_, after) in pairwise(marks)]
            pause = 1.5 * min(gaps)
            starts = [0, *(at for at, gap in enumerate(gaps, 1) if gap > pause)]
        for start, end in pairwise([*starts, len(data)]):
            yield Message(*marks[start], run.address, False, data[start:end], run.acknowledged or end < len(data))

    def _read(self, register: Register, word: int, message: Message) -> str:
        if self._reading_mtp:
            return "from MTP"
        self.words[register.address], self.known[register.address] = word, register.all_ones
        self.fault_bits_seen[register.address] = self.fault_bits_seen.get(register.address, 0) | word
        return ""

    def _write(self, register: Register, word: int, message: Message) -> str:
        at, mtp = register.address, self.chip.spec.mtp
        reserved = self.words.get(at, register.reset) & register.reserved_mask
        changed, bits, mistakes = _judge_write(self.chip, register, word, reserved)
        if changed:
            self.words[at], self.known[at] = self.words.get(at, 0) & ~changed | bits, self.known.get(at, 0) | changed
        if mtp and at == self.chip.fields[mtp.read].address:
            self._reading_mtp = bool(word & self.chip.fields[mtp.read].mask)
        if mtp and at == self.chip.fields[mtp.program].address and word & self.chip.fields[mtp.program].mask:
            self._just_programmed = True
            if message.time is None:
                self.note(
                    message.line,
                    "MTP is programmed here. With no times, the silence after it cannot be checked.",
                    "note",
                )
            else:
                self.quiet_until = message.time + mtp.program_time
        return " ".join([self.note(message.line, mistake) for mistake in mistakes])


@lru_cache(maxsize=4096)
def _judge_write(chip: Chip, register: Register, word: int, reserved: int) -> tuple[int, int, tuple[str, ...]]:
    """A write taken by its meaning: the mask of the bits that it sets, their new values, and its mistakes."""
    changed = register.reserved_mask if register.settings else 0
    bits = word & changed
    for field in register.fields:
        if field.is_setting and (read := field.after_write(field.extract(word))) is not None:
            changed, bits = changed | field.mask, field.insert(bits, read)
        elif field.access == "status" and word & field.mask and word & chip.fields[field.clear].mask:
            changed |= field.mask
    mistakes = list(_mistakes(chip, register, word, reserved))
    swapped = int.from_bytes(word.to_bytes(2, "big"), "little")
    if mistakes and register.bits == 16 and not any(_mistakes(chip, register, swapped, reserved)):
        first = "low" if chip.bus.byte_order == "little" else "high"
        mistakes.insert(
            0,
            f"The bytes written to {register.name} look swapped: {register.hex(swapped)} would make sense. "
            f"The {first} byte goes first.",
        )
    return changed, bits, tuple(mistakes)


def _mistakes(chip: Chip, register: Register, word: int, reserved: int) -> Iterator[str]:
    if not register.mask_of("rw", "status", "command"):
        yield f"{register.name} is read-only, but is written."
        return
    if difference := word & register.reserved_mask ^ reserved:
        yield f"Reserved bits of {register.name} are changed ({register.hex(difference)})."
    if ignored := [f.name for f in register.settings if f.after_write(f.extract(word)) is None]:
        codes = " and ".join(f"{code.write} for {code.label}" for code in chip.fields[ignored[0]].codes.values())
        yield f"{', '.join(ignored)}: written with a read code, taken here to change nothing. Write {codes}."
    for field in register.fields:
        code = field.extract(word)
        if field.is_setting and not field.has_write_codes and field.is_reserved(code):
            yield f"{field.name} is written with the reserved code {code}."
        if field.access == "status" and bool(code) != bool(word & chip.fields[field.clear].mask):
            yield f"A clear with only one of its two bits: {field.name} and {field.clear} must both be 1."
