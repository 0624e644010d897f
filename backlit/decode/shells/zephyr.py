"""The `i2c` command of Zephyr's shell (drivers/i2c/i2c_shell.c). Its numbers are hex, with or without 0x."""

import re

from backlit.decode.events import CapturedTransfer
from backlit.decode.reader import NotUnderstood
from backlit.decode.shells.session import ShellReader, read_request
from backlit.decode.text.words import split_log_line

_COMMAND = re.compile(
    r"(?:.{0,60}[>#$])?\s*i2c\s+(read|write|read_byte|write_byte|direct_read|scan|recover)\s+([a-z_]\S*)([^#]*)(?:#.*)?"
)
_NUMBER = re.compile(r"(?:0x)?([0-9a-f]{1,2})")
# A hexdump's line starts with an offset into the data, which is no register's address.
_HEXDUMP = re.compile(r"\s*[0-9a-f]{8}:((?: {1,2}[0-9a-f]{2}(?!\S))+)\s*(?:\|.*)?")
_ONE_BYTE = re.compile(r"\s*output: 0x([0-9a-f]{1,2})\s*")
_FAILURE = re.compile(r"\s*(?:failed to (?:read from|write to) device|i2c: device driver)")
_LONGEST_READ = 16
_NOT_A_BUS = re.compile(r"reg|addr|dev|slave|chip|from|to\b|failed|error|ok\b")


def _byte(word: str) -> int:
    """A register with more than two digits would go out as two bytes."""
    number = _NUMBER.fullmatch(word)
    if number is None:
        raise NotUnderstood
    return int(number[1], 16)


def _transfer(verb: str, bus: str, arguments: list[str]) -> CapturedTransfer:
    address, *rest = map(_byte, arguments)
    if address > 0x7F:
        raise NotUnderstood
    if verb.startswith("write"):
        return CapturedTransfer(address, False, bytes(rest), bus=bus)
    register = None if verb == "direct_read" else rest.pop(0)
    length = 1 if verb == "read_byte" else min([*rest, _LONGEST_READ])
    return read_request(address, register, length, bus)


class ZephyrReader(ShellReader):
    keywords = ("i2c ",)

    def take(self, number: int, line: str) -> bool:
        if not (self.is_after_command or "i2c " in line.lower()):
            return False
        text = split_log_line(line).text
        command = _COMMAND.fullmatch(text)
        if command is None or _NOT_A_BUS.match(command[2]):
            return self.is_after_command and self._take_output(number, line, text)
        verb, bus, arguments = command.groups()
        self.start_command(number)
        if verb in ("scan", "recover"):
            return True
        try:
            self.send([_transfer(verb, bus, arguments.split())])
            self.form = "Zephyr shell commands"
        except (ValueError, IndexError):
            self.reject_command(line, f"This form of i2c {verb} is not understood.")
        return True

    def _take_output(self, number: int, line: str, text: str) -> bool:
        if _FAILURE.match(text):
            return self.fail()
        if hexdump := _HEXDUMP.fullmatch(text):
            data = bytes.fromhex(hexdump[1])
        elif output := _ONE_BYTE.fullmatch(text):
            data = bytes([int(output[1], 16)])
        else:
            return False
        if not self.answer(data):
            self.stream.unreadable(number, line, "It does not fit the i2c command above it.")
        return True
