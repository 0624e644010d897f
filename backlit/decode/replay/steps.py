"""Turn transfers into steps on single registers: which register the bytes belong to, and what is amiss with them."""

from dataclasses import dataclass, replace
from typing import Literal

from backlit.decode.events import SOME_BYTE, Transfer
from backlit.decode.replay.mistakes import WriteJudge
from devices.description.model import Chip, Register
from devices.description.schema import ByteOrder
from support.findings import Severity

Action = Literal["read", "write", "pointer", "probe", "refused", "spoiled", "lost", "none"]
"""A spoiled write may or may not have been taken. Lost bytes belong to no register that can be named."""

BURST = (
    "A burst: several registers in one transfer. The datasheet does not describe that, so it is assumed that the "
    "address steps on with each byte."
)
LAST_POINTER = "A read with no register address before it is assumed to use the last one that was sent."


@dataclass(slots=True, eq=False)
class Step:
    action: Action
    address: int
    is_read: bool
    register: int | None = None
    word: int | None = None
    """As it was on the wire, if all of it was."""
    mask: int = 0
    """The bits of the register that the step shows or sets, whose values are in `bits`."""
    bits: int = 0
    remark: str = ""
    is_mistake: bool = False
    """Whether the remark tells of something wrong, or only labels the step."""
    findings: tuple[tuple[Severity, str], ...] = ()


def remarked(step: Step, text: str) -> Step:
    return replace(step, remark=text, is_mistake=True, findings=(("warning", text),))


class Stepper:
    def __init__(self, chip: Chip, base: int, order: ByteOrder) -> None:
        self._chip, self._base, self._order = chip, base, order
        self._size = chip.bus.register_bits // 8
        self._judges = {address: WriteJudge(chip, register) for address, register in chip.registers.items()}

    def write(self, register: Register, word: int, reserved: int | None = None) -> Step:
        """`reserved` is what the reserved bits held before, if that is not their reset value."""
        at = register.address
        mask, bits, mistakes = self._judges[at].judge(word, register.reset if reserved is None else reserved)
        findings: tuple[tuple[Severity, str], ...] = tuple(("warning", text) for text in mistakes) if mistakes else ()
        return Step(
            "write", self._base + (at >> 8), False, at, word, mask, bits, " ".join(mistakes), bool(mistakes), findings
        )

    def read(self, register: Register, word: int) -> Step:
        at = register.address
        return Step("read", self._base + (at >> 8), True, at, word, register.all_ones, word)

    def split(self, transfer: Transfer, page: int, pointer: int | None) -> tuple[Step, ...]:
        """`pointer` is the register that a read with none of its own would get."""
        is_read, payload = transfer.is_read, transfer.data
        at = pointer if pointer is not None and pointer >> 8 == page else None
        if not is_read:
            at, payload = page << 8 | payload[0] if payload else None, payload[1:]
        elif transfer.pointer is not None:
            at = page << 8 | transfer.pointer
        register = self._chip.registers.get(-1 if at is None else at)
        if register and transfer.refused is None and len(payload) == self._size:
            word = int.from_bytes(payload, self._order)
            return (self.read(register, word) if is_read else self.write(register, word),)
        step = Step("none", self._base + page, is_read, at)
        if transfer.refused is not None:
            return (self._refusal(step, transfer.refused),)
        if not transfer.data:
            return (Step("probe", step.address, is_read, remark="address probe"),)
        if at is None:
            return (remarked(replace(step, action="lost"), "A read with no register address before it."),)
        if not payload:
            text = f"Only a register address was written ({self._name(at)}), with no value and no read after it."
            return (replace(step, action="pointer", remark="register address only", findings=(("note", text),)),)
        return self._unusual(step, at, payload)

    def _name(self, at: int) -> str:
        register = self._chip.registers.get(at)
        return register.name if register else self._chip.address_text(at)

    def _refusal(self, step: Step, byte: int) -> Step:
        address = f"0x{step.address:02X}"
        step = replace(step, action="refused")
        if byte == SOME_BYTE:
            text = f"The transfer to {address} failed; the tool does not say at which byte. Check power, EN and wiring."
            return remarked(step, text)
        if byte == 0 or step.register is None:
            return remarked(step, f"NACK: address {address} did not acknowledge. Check its power and EN.")
        name, fine = self._name(step.register), "so power and address are not to blame"
        if byte == 1:
            return remarked(
                step,
                f"NACK on the register byte: address {address} was acknowledged, but the register byte "
                f"0x{step.register & 0xFF:02X} ({name}) was not, {fine}. Check the edges and timing of SCL and SDA.",
            )
        return remarked(
            replace(step, action="spoiled"),
            f"NACK on data byte {byte - 1} of a write to {name}: address {address} and the register byte were "
            f"acknowledged, {fine}. The write may not have been taken. Check its length, and the edges of SCL and SDA.",
        )

    def _unusual(self, step: Step, at: int, payload: bytes) -> tuple[Step, ...]:
        """Bytes for no documented register, or more or fewer than one register takes."""
        chip, size = self._chip, self._size
        covered = [start for start in range(at, at + len(payload), size) if start in chip.registers]
        covered = [start for start in covered if start >> 8 == at >> 8]
        if not covered or (at not in chip.registers and not step.is_read):
            overlaps = step.is_read and any(at - size < other < at + len(payload) for other in chip.registers)
            text = f"{chip.address_text(at)} is no documented register of the {chip.name}."
            return (remarked(replace(step, action="lost" if overlaps else "none"), text),)
        if not step.is_read and len(payload) % size:
            text = (
                f"A write of {len(payload)} bytes at {self._name(at)}, which takes {size}; it is left out of the state."
            )
            return (remarked(step, text),)
        steps = [self._part(step, chip.registers[start], payload[start - at :][:size]) for start in covered]
        if len(payload) > size:
            first = steps[0]
            steps[0] = replace(first, remark=first.remark or "burst", findings=(*first.findings, ("note", BURST)))
        return tuple(steps)

    def _part(self, step: Step, register: Register, data: bytes) -> Step:
        if len(data) == self._size:
            word = int.from_bytes(data, self._order)
            return self.read(register, word) if step.is_read else self.write(register, word)
        half, shift = ("low", 0) if self._order == "little" else ("high", 8)
        step = Step("read", step.address, True, register.address, None, 0xFF << shift, data[0] << shift)
        text = f"Only the {half} byte of {register.name} was read, so the other stays unknown."
        return replace(step, remark=f"{half} byte only: 0x{data[0]:02X}", findings=(("note", text),))
