"""What a row of numbers means, whether it is a table's or a call's arguments.

A row is a register and its value, or a register and its bytes in wire order. Either may follow the device's address.
"""

from backlit.decode.code.numbers import Number
from backlit.decode.events import CapturedTransfer, Kind, Value
from backlit.decode.reader import Context, NotUnderstood

ROW_HINT = "A row holds a register and its value, or the bytes of one write."


class Rows:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._chip = context.chip
        self._register_size = context.chip.bus.register_bits // 8

    def own_address(self, number: Number) -> int | None:
        return None if number.is_register else self._context.own_address(number.value)

    def event(self, row: list[Number], kind: Kind) -> CapturedTransfer | Value:
        """For a row that may or may not start with the device's address."""
        first = row[0]
        is_register = first.value in self._chip.registers
        device = self.own_address(first)
        if len(row) == 2 and (is_register or device is None):
            return self.value(first.value, row[1], kind)
        # `digits` counts hex digits as they were written, so 0x0001 is a word. A decimal has none.
        has_a_word = len(row) == 3 and row[2].digits > 2
        if is_register and len(row) == 1 + self._register_size and not has_a_word:
            return self.addressed(None, row, kind)
        is_a_word_or_whole_registers = has_a_word or (len(row) > 2 and len(row[2:]) % self._register_size == 0)
        if device is not None and is_a_word_or_whole_registers:
            return self.addressed(device, row[1:], kind)
        if not is_register and len(row) == 2 + self._register_size:
            raise NotUnderstood(f"If 0x{first.value:02X} is the address of the {self._chip.name}, give it.")
        raise NotUnderstood(ROW_HINT)

    def addressed(self, device: int | None, row: list[Number], kind: Kind) -> CapturedTransfer | Value:
        """For a row that starts with its register."""
        first, *payload = row
        register = self.full_address(device, first)
        if len(payload) == 1:
            return self.value(register, payload[0], kind, device)
        are_bytes = all(number.digits in (1, 2) or number.value == 0 for number in payload)
        if not (payload and are_bytes and register in self._chip.registers):
            raise NotUnderstood(ROW_HINT)
        data = bytes(number.value for number in payload)
        if len(data) != self._register_size:
            return CapturedTransfer(device, False, bytes([register & 0xFF]) + data)
        word = int.from_bytes(data, self._context.byte_order)
        return self.value(register, Number(word, 2 * self._register_size), kind, device)

    def full_address(self, device: int | None, register: Number) -> int:
        """A paged chip answers at several addresses, and each holds 256 register addresses."""
        own = self._context.chip_addresses
        if device not in own or register.value > 0xFF:
            return register.value
        # The page is the number of the chip's own addresses just below this one.
        page = sum(device - step in own for step in range(1, self._chip.page_count))
        return page << 8 | register.value

    def value(self, register: int, number: Number, kind: Kind, device: int | None = None) -> Value:
        bits = self._chip.bus.register_bits
        is_for_another_device = device is not None and device not in self._context.chip_addresses
        if number.is_register or (number.value >> bits and not is_for_another_device):
            raise NotUnderstood(f"The value does not fit the {self._chip.name}'s {bits}-bit registers.")
        is_byte = number.digits == 2 and self._register_size > 1
        return Value(register, number.value, kind, device, is_byte=is_byte, is_in_code=True)
