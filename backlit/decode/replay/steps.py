"""Turn a file's events into steps on single registers: which register they concern, and what is amiss with them.

The high byte of a register's address is its page, which is added to the chip's I2C address.
"""

from msgspec.structs import replace

from backlit.decode.events import SOME_BYTE, CapturedTransfer, Value
from backlit.decode.replay.mistakes import WriteRules
from backlit.decode.replay.plausibility import swapped
from backlit.decode.replay.timeline import RegisterAccess
from backlit.decode.replay.traffic import Traffic
from devices.description.model import Chip, Register
from devices.description.schema import ByteOrder
from support.findings import Finding

_BURST = Finding(
    "note",
    "A burst: several registers in one transfer. The datasheet does not describe that, so it is assumed that the "
    "address steps on with each byte.",
)


def _with_mistake(step: RegisterAccess, text: str) -> RegisterAccess:
    return replace(step, remark=text, is_mistake=True, findings=(Finding("warning", text),))


class Stepper:
    def __init__(self, chip: Chip, traffic: Traffic, wire_order: ByteOrder, swaps_values: bool) -> None:
        """`swaps_values` is for a file whose tool or driver has printed each word with its bytes swapped."""
        self._chip = chip
        self._traffic = traffic
        self._wire_order = wire_order
        self._swaps_values = swaps_values
        self._size = chip.bus.register_bits // 8
        self._rules = {address: WriteRules(chip, register) for address, register in chip.registers.items()}
        self.first_values: dict[int, int] = {}
        self.first_on_wire: dict[int, int] = {}
        """These two hold the first word that was read from each register, by which the byte order is judged."""

    def steps(self, event: CapturedTransfer | Value, pointer: int | None) -> tuple[RegisterAccess, ...]:
        """Nothing for another device's event. `pointer` is the register that a read with none of its own would get."""
        if isinstance(event, Value):
            return self._steps_of_value(event)
        page = self._traffic.page_of(event.address, event.bus, event.may_be_8_bit)
        if page is None:
            return ()
        steps = self._steps_of_transfer(event, page, pointer)
        if event.is_read and event.pointer is None:
            return replace(steps[0], uses_last_pointer=True), *steps[1:]
        return steps

    def write(self, register: Register, word: int, before: int) -> RegisterAccess:
        """`before` is what the register held, as far as its reserved bits go."""
        at = register.address
        rules = self._rules[at]
        step = RegisterAccess(
            "write", self._traffic.base + (at >> 8), False, at, word, *rules.effect(word), pointer_after=at
        )
        if mistakes := rules.mistakes(word, before):
            findings = tuple(Finding("warning", text) for text in mistakes)
            return replace(step, remark=" ".join(mistakes), is_mistake=True, findings=findings)
        return step

    def _read(self, register: Register, word: int) -> RegisterAccess:
        at = register.address
        return RegisterAccess(
            "read", self._traffic.base + (at >> 8), True, at, word, register.all_ones, word, pointer_after=at
        )

    def _steps_of_value(self, value: Value) -> tuple[RegisterAccess, ...]:
        register = self._traffic.register_of(value)
        word = value.word
        if register is None or word is None or not 0 <= word <= register.all_ones:
            return ()
        if self._swaps_values and value.mask is None and (value.kind != "write" or value.is_from_tool):
            word = swapped(word)
        if value.kind == "write":
            return (self._write_of_value(register, word, value.mask),)
        if not value.is_byte and value.mask is None:
            self.first_values.setdefault(register.address, word)
        if value.kind == "read":
            return (self._read(register, word),)
        # A logged or addressed value has a place in time. Those of a plain list may be of different boards.
        is_in_order = value.is_logged or value.address is not None
        mask = register.all_ones if value.mask is None else value.mask
        return (
            RegisterAccess(
                "dump" if is_in_order else "list", self._traffic.base, True, register.address, word, mask, word
            ),
        )

    def _write_of_value(self, register: Register, word: int, mask: int | None) -> RegisterAccess:
        if mask is None:
            return self.write(register, word, register.reset)
        # The bits outside the mask get their reset values, so that only the given bits can be mistakes.
        harmless_rest = register.word_to_write(register.reset, {}) & ~mask
        step = self.write(register, harmless_rest | word & mask & register.all_ones, register.reset)
        remark = step.remark or f"bits {register.hex(mask)} become {register.hex(word & mask)}"
        return replace(step, word=None, mask=step.mask & mask, bits=step.bits & mask, remark=remark)

    def _steps_of_transfer(
        self, transfer: CapturedTransfer, page: int, pointer: int | None
    ) -> tuple[RegisterAccess, ...]:
        at, payload = _register_and_payload(transfer, page, pointer)
        register = None if at is None else self._chip.registers.get(at)
        if register and len(payload) == self._size and transfer.refused is None:
            return (self._access(register, transfer.is_read, payload),)
        step = RegisterAccess("none", self._traffic.base + page, transfer.is_read, at)
        if transfer.refused is not None:
            return (self._refusal(step, transfer.refused),)
        if not transfer.data:
            return (replace(step, action="probe", register=None, remark="address probe", pointer_after=pointer),)
        if at is None:
            return (replace(step, action="lost", remark="A read with no register address before it.", is_mistake=True),)
        if not payload:
            text = f"Only a register address was written ({self._name(at)}), with no value and no read after it."
            step = replace(step, action="pointer", remark="register address only", findings=(Finding("note", text),))
            return (replace(step, pointer_after=at),)
        return self._unusual(step, at, payload)

    def _name(self, at: int) -> str:
        register = self._chip.registers.get(at)
        return register.name if register else self._chip.address_text(at)

    def _refusal(self, step: RegisterAccess, byte: int) -> RegisterAccess:
        address = f"0x{step.address:02X}"
        step = replace(step, action="refused")
        if byte == SOME_BYTE:
            text = f"The transfer to {address} failed; the tool does not say at which byte. Check power, EN and wiring."
            return _with_mistake(step, text)
        if byte == 0 or step.register is None:
            return _with_mistake(step, f"NACK: address {address} did not acknowledge. Check its power and EN.")
        name = self._name(step.register)
        conclusion = "so power and address are not to blame"
        if byte == 1:
            return _with_mistake(
                step,
                f"NACK on the register byte: address {address} was acknowledged, but the register byte "
                f"0x{step.register & 0xFF:02X} ({name}) was not, {conclusion}. Check the edges and timing of SCL and "
                "SDA.",
            )
        return _with_mistake(
            replace(step, action="spoiled"),
            f"NACK on data byte {byte - 1} of a write to {name}: address {address} and the register byte were "
            f"acknowledged, {conclusion}. The write may not have been taken. Check its length, and the edges of SCL "
            "and SDA.",
        )

    def _unusual(self, step: RegisterAccess, at: int, payload: bytes) -> tuple[RegisterAccess, ...]:
        """Bytes for no documented register, or more or fewer than one register takes."""
        chip = self._chip
        size = self._size
        page_end = (at | 0xFF) + 1
        covered = [start for start in range(at, min(at + len(payload), page_end), size) if start in chip.registers]
        if not covered or (at not in chip.registers and not step.is_read):
            text = f"{chip.address_text(at)} is no documented register of the {chip.name}."
            overlaps_one = any(at - size < other < at + len(payload) for other in chip.registers)
            if step.is_read and overlaps_one:
                return (replace(step, action="lost", remark=text, is_mistake=True),)
            return (_with_mistake(step, text),)
        if not step.is_read and len(payload) % size:
            text = f"{self._name(at)} takes {size} bytes, but this write has {len(payload)}; it is left out."
            return (_with_mistake(step, text),)
        first, *rest = (
            self._access(chip.registers[start], step.is_read, payload[start - at :][:size]) for start in covered
        )
        if len(payload) > size:
            first = replace(first, remark=first.remark or "burst", findings=(*first.findings, _BURST))
        # After a burst or half a register, nothing says where the chip's pointer stands.
        return tuple(replace(one, pointer_after=None) for one in (first, *rest))

    def _access(self, register: Register, is_read: bool, data: bytes) -> RegisterAccess:
        if len(data) < self._size:
            return self._half_read(register, data[0])
        word = int.from_bytes(data, self._wire_order)
        if not is_read:
            return self.write(register, word, register.reset)
        self.first_on_wire.setdefault(register.address, word)
        return self._read(register, word)

    def _half_read(self, register: Register, byte: int) -> RegisterAccess:
        half, shift = ("low", 0) if self._wire_order == "little" else ("high", 8)
        note = Finding("note", f"Only the {half} byte of {register.name} was read, so the other stays unknown.")
        step = replace(self._read(register, 0), word=None, mask=0xFF << shift, bits=byte << shift)
        return replace(step, remark=f"{half} byte only: 0x{byte:02X}", findings=(note,))


def _register_and_payload(transfer: CapturedTransfer, page: int, pointer: int | None) -> tuple[int | None, bytes]:
    data = transfer.data
    if not transfer.is_read:
        return (page << 8 | data[0], data[1:]) if data else (None, b"")
    if transfer.pointer is not None:
        return page << 8 | transfer.pointer, data
    is_on_this_page = pointer is not None and pointer >> 8 == page
    return (pointer if is_on_this_page else None), data
