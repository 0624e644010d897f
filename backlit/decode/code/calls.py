"""Calls that read or write a register, in any library.

The function's name gives the direction. Its arguments are handles, which are passed over; then perhaps the device's
address; then the register; and for a write, the value or the bytes.
"""

import re
from functools import lru_cache
from itertools import dropwhile
from typing import Literal

from msgspec.structs import replace

from backlit.decode.code.bytewise import BytewiseWrite
from backlit.decode.code.call_syntax import Call, calls_in, evaluate_arguments, is_cut_short
from backlit.decode.code.numbers import Number, Symbols
from backlit.decode.code.rows import Rows
from backlit.decode.events import CapturedTransfer, Value
from backlit.decode.reader import Context, NotUnderstood
from backlit.decode.replay.plausibility import swapped

_READS = re.compile(r"read|(?<![a-z])rd|(?:reg|i2c).*get|get.*reg")
_WRITES = re.compile(
    r"write|(?<![a-z])wr(?!ap)|_bits$|update_byte|transmit|(?:reg|i2c).*(?:set|put|send)|(?:set|put|send).*reg"
)
_MASKED = re.compile(r"_bits$|update_byte")
_ONE_BYTE = re.compile(r"byte(?!s)|(?<!\d)8$")
_RESULT = re.compile(r"\s*;?\s*(?:=>?|->|:|returns?|returned|gives)\s*(0x[0-9a-f]+)\b")
_OTHER_RESULT = re.compile(r"\s*;?\s*(?:(?:=>|->|returns|returned|gives)\s*\S|[=:]\s*[-\d])")
_PRINTED_RESULT = re.compile(r"\s*'?(0x[0-9a-f]+|[1-9]\d{0,9}|0)'?\s*")
_LOWEST_DEVICE_ADDRESS = 0x08
_NO_VALUE = "The value that it writes is not a number that this file shows."
_NO_READ = "Its arguments are not those of a read. Write its result after it, with ->."
_IN_DECIMAL = "Its register is given in decimal. Write it in hex, with 0x."
_WORD_OR_OPERATOR = re.compile(r"0x[0-9a-f]{4}|[|/-]\s*\d")


def _has_more_than_a_register(call: Call) -> bool:
    """A read that shows no result is passed over, so nothing in it may be one."""
    return any(map(_WORD_OR_OPERATOR.search, call.arguments))


def _passes_on_its_arguments(device: int | None, numbers: list[Number | None]) -> bool:
    """Whether a call has only variables, lengths and timeouts, as inside a driver's own write function."""
    has_register_or_hex = any(number and not number.is_decimal for number in numbers)
    has_a_variable = None in numbers
    return not has_register_or_hex and (device is None or has_a_variable)


class Calls:
    def __init__(self, context: Context, symbols: Symbols, rows: Rows) -> None:
        self._context = context
        self._chip = context.chip
        self._symbols = symbols
        self._rows = rows
        self._direction_of = lru_cache(maxsize=1024)(self._direction)
        self._addressed_functions: set[str] = set()
        """Those that have been seen to take the device's address.

        Their first number is then not taken for a register just because the chip has one there.
        """
        self._bytewise = BytewiseWrite(context, symbols)
        self._unanswered: tuple[int, CapturedTransfer | Value] | None = None
        """The last read that showed no result, and its line. Python's prompt prints the result on the next."""

    def take(self, line: int, code: str) -> list[CapturedTransfer | Value] | None:
        """The events of a line of code, or None if it makes no access."""
        text = code.lower()
        if "(" not in text:
            return self._take_printed_result(line, text)
        events: list[CapturedTransfer | Value] = []
        around = ""
        position = 0
        for call in calls_in(text):
            result = _RESULT.match(text, call.end)
            found = self._take_call(line, call, result) if call.start >= position else None
            if found == [] and self._direction_of(call.name) == "read" and _OTHER_RESULT.match(text, call.end):
                raise NotUnderstood("Its result is not a value in hex, with 0x.")
            if found is not None:
                events += found
                around += text[position : call.start] + " "
                position = result.end() if result else call.end
        if not position:
            return None
        around += text[position:]
        if len(around.strip(" \t;")) > 1 and self._context.noise.may_hold_data(around):
            raise NotUnderstood("More than the call stands on this line.")
        return events

    @property
    def has_found_bytewise_write(self) -> bool:
        return self._bytewise.has_found_one

    def is_cut_short(self, code: str) -> bool:
        """Whether a read or a write goes on in the next line."""
        text = code.lower()
        return is_cut_short(text) and bool(_READS.search(text) or _WRITES.search(text) or "_bits(" in text)

    def finish(self) -> None:
        self._bytewise.end()

    def _take_printed_result(self, line: int, text: str) -> list[CapturedTransfer | Value] | None:
        if self._unanswered is None or self._unanswered[0] != line - 1:
            return None
        result = _PRINTED_RESULT.fullmatch(text)
        return [self._answered(self._unanswered[1], result[1])] if result else None

    def _take_call(self, line: int, call: Call, result: re.Match[str] | None) -> list[CapturedTransfer | Value] | None:
        """None for a call that is no access, and no event for one that is but shows no value."""
        direction = self._direction_of(call.name)
        if self._bytewise.take(line, call, is_write=direction == "write"):
            return []
        if direction is None:
            return None
        arguments, has_bytes = evaluate_arguments(call, self._symbols)
        device, numbers = self._split_device(call.name, arguments, is_read=direction == "read")
        if device is not None:
            self._addressed_functions.add(call.name)
        if _passes_on_its_arguments(device, numbers):
            if result or (direction == "write" and self._starts_with_a_register(call, device, numbers)):
                raise NotUnderstood(_IN_DECIMAL)
            return None if device is None else []
        if direction == "write":
            return [self._write(call.name, device, numbers, has_bytes)]
        read = self._read(call.name, device, numbers)
        if result:
            return [self._answered(read, result[1])]
        if _has_more_than_a_register(call) or self._context.noise.gives_fault_bits(" ".join(call.arguments[-2:])):
            raise NotUnderstood(_NO_READ)
        self._unanswered = line, read
        return []

    def _starts_with_a_register(self, call: Call, device: int | None, numbers: list[Number | None]) -> bool:
        """For a write with only decimal numbers, which in most functions are lengths and timeouts."""
        if len(numbers) < 2 or numbers[0] is None or numbers[0].value not in self._chip.registers:
            return False
        is_for_registers = "reg" in call.name or bool(re.search(self._context.names.chip_pattern, call.name))
        return is_for_registers or device is not None or len(call.arguments) == len(numbers) == 2

    def _direction(self, name: str) -> Literal["read", "write"] | None:
        """None for a function that does neither, or is plainly for another device."""
        if any(map(self._context.names.means_another_device, re.findall(r"\w+", name.replace("write", "_")))):
            return None
        if _READS.search(name):
            return "read"
        return "write" if _WRITES.search(name) else None

    def _split_device(
        self, name: str, arguments: list[Number | None], is_read: bool
    ) -> tuple[int | None, list[Number | None]]:
        """The device's 7-bit address if it is given, and the arguments from the register on."""
        numbers = list(dropwhile(lambda number: number is None, arguments))
        first, second = [*numbers, None, None][:2]
        if first is None or first.is_register:
            return None, numbers
        needed = 1 if is_read else 2  # a register, and for a write its value
        may_be_a_bus_number = first.is_decimal and len(numbers) >= 2 + needed
        if may_be_a_bus_number and second and self._rows.own_address(second) is not None:
            return self._rows.own_address(second), numbers[2:]
        is_register = first.value in self._chip.registers and name not in self._addressed_functions
        # Whether a whole access would be left after a device's address. A decimal after a read's register is a length.
        has_room = bool(second and not second.is_decimal) if is_read else len(numbers) > needed
        own = self._rows.own_address(first)
        if own is not None and (has_room or not is_register):
            return own, numbers[1:]
        if has_room and not is_register and _LOWEST_DEVICE_ADDRESS <= first.value <= 0xFF:
            other_device = first.value if first.value <= 0x7F else first.value >> 1
            return other_device, numbers[1:]
        return None, numbers

    def _write(
        self, name: str, device: int | None, row: list[Number | None], has_bytes: bool
    ) -> CapturedTransfer | Value:
        numbers = [number for number in row if number]
        if not numbers or len(numbers) < len(row):
            raise NotUnderstood(_NO_VALUE)
        if _MASKED.search(name):
            return self._masked_write(name, device, numbers)
        is_bytewise = has_bytes or bool(_ONE_BYTE.search(name))
        if is_bytewise and all(number.value <= 0xFF for number in numbers):
            return CapturedTransfer(device, False, bytes(number.value for number in numbers))
        if device is None and len(numbers) > 2:
            raise NotUnderstood("Its first number may be a register, or another device's address.")
        if "swapped" in name and len(numbers) == 2:
            numbers[1] = Number(swapped(numbers[1].value), 4)
        return self._rows.addressed(device, numbers, "write")

    def _masked_write(self, name: str, device: int | None, numbers: list[Number]) -> Value:
        if name.endswith("set_bits"):
            numbers = [*numbers, numbers[-1]]
        elif name.endswith("clear_bits"):
            numbers = [*numbers, Number(0, 0)]
        # Any other count raises ValueError, which the caller reports as an unreadable line.
        register, mask, bits = numbers
        value = self._rows.value(self._rows.full_address(device, register), bits, "write", device)
        return replace(value, mask=mask.value, is_byte=False)

    def _read(self, name: str, device: int | None, row: list[Number | None]) -> CapturedTransfer | Value:
        """The read, as yet with no result."""
        register, *rest = row or [None]
        may_be_a_result = any(number and not (number.is_decimal and number.value <= 4) for number in rest)
        if register is None or may_be_a_result:
            raise NotUnderstood(_NO_READ)
        if "swapped" in name:
            raise NotUnderstood("It swaps the bytes that it reads.")
        if _ONE_BYTE.search(name) and register.value <= 0xFF:
            return CapturedTransfer(device, True, b"", register.value)
        return Value(self._rows.full_address(device, register), None, "read", device)

    def _answered(self, read: CapturedTransfer | Value, result: str) -> CapturedTransfer | Value:
        word = int(result, 0)
        return replace(read, data=bytes([word])) if isinstance(read, CapturedTransfer) else replace(read, word=word)
