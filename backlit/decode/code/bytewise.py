"""A write that is made one byte a call, between a start and a stop, as with Arduino's Wire."""

import re

from backlit.decode.code.call_syntax import Call, evaluate_arguments
from backlit.decode.code.numbers import Number, Symbols
from backlit.decode.events import CapturedTransfer
from backlit.decode.reader import Context

_STARTS = re.compile(r"begintransmission$|(?:i2c|iic|twi).*start$")
_STOPS = re.compile(r"endtransmission$|(?:i2c|iic|twi).*stop$")
_SENDS = re.compile(r"send|put|tx")


class BytewiseWrite:
    def __init__(self, context: Context, symbols: Symbols) -> None:
        self._stream = context.stream
        self._symbols = symbols
        self.has_found_one = False
        self._first_line: int | None = None
        self._bytes: list[Number | None] = []
        """The address byte, the register and the data so far. None is a variable."""

    def take(self, line: int, call: Call, is_write: bool) -> bool:
        """False if the call is no part of such a write."""
        if call.name.endswith(("start", "transmission")) and _STARTS.search(call.name):
            self.end()
            self._first_line = line
            if "begintransmission" in call.name:  # which takes 7 bits
                address = self._first_number(call)
                self._bytes.append(address and Number(address.value << 1, address.digits))
        elif self._first_line is None:
            return False
        elif _STOPS.search(call.name):
            self.end()
        elif is_write or _SENDS.search(call.name):
            self._bytes.append(self._first_number(call))
        else:
            return False
        return True

    def _first_number(self, call: Call) -> Number | None:
        """A handle may come before it, and a flag for the acknowledge after it."""
        numbers = evaluate_arguments(call, self._symbols).numbers
        return next(filter(None, numbers[:2]), None)

    def end(self) -> None:
        line = self._first_line
        address, *data = self._bytes or [None]
        self._first_line = None
        self._bytes = []
        is_general_helper = all(byte is None for byte in data)
        if line is None or len(data) < 2 or is_general_helper:  # one byte is a read's register address
            return
        self.has_found_one = True
        known = [number.value for number in data if number and number.value <= 0xFF]
        if len(known) < len(data):
            self._stream.lose(line, "Not every byte of the write that starts here is a number that this file shows.")
        else:
            self._stream.add(
                line, CapturedTransfer(address.value >> 1 & 0x7F if address else None, False, bytes(known))
            )
