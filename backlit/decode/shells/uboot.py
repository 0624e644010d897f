"""U-Boot's `i2c md` and `i2c mw`. Its numbers are hex, with or without 0x, and its bytes are in wire order."""

import re

from backlit.decode.events import CapturedTransfer
from backlit.decode.reader import Context, NotUnderstood
from backlit.decode.shells.session import ShellReader, read_request

_NUMBER = r"(?:0x)?([0-9a-f]{1,4})"
_COMMAND = re.compile(r"(?:.{0,40}[>#$])?\s*i2c\s+(md|mw|dev|probe|bus|speed|reset)\b(.*)")
_ARGUMENTS = re.compile(rf"\s+{_NUMBER}\s+{_NUMBER}(?:\.([01]))?(?:\s+{_NUMBER})?(?:\s+{_NUMBER})?\s*")
_ROW = re.compile(r"\s*(00[0-9a-f]{2}):((?: [0-9a-f]{2}(?!\S)){1,16})(.*)")
_CHATTER = re.compile(r"\s*(?:valid chip addresses:[ 0-9a-f]*|setting bus (?:speed )?to \d+.{0,3})\s*")
_FAILURE = re.compile(r"\s*error (?:reading|writing) the chip")
_BYTES_IN_A_ROW = 16


class UBootReader(ShellReader):
    keywords = ("i2c ", ": ")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._bus = ""
        self._has_seen_a_command = False

    def take(self, number: int, line: str) -> bool:
        text = line.lower()
        if "i2c" in text and (command := _COMMAND.fullmatch(text)):
            self._take_command(number, line, *command.groups())
            return True
        if row := _ROW.fullmatch(text):
            return self._take_row(number, line, int(row[1], 16), bytes.fromhex(row[2]), row[3].strip())
        if self.is_after_command and _FAILURE.match(text):
            return self.fail()
        return self.is_after_command and bool(_CHATTER.fullmatch(text))

    def _take_command(self, number: int, line: str, verb: str, arguments: str) -> None:
        self.start_command(number)
        self._has_seen_a_command = True
        if "i2c" in arguments:
            self.reject_command(line, "Put each command on its own line, with its output below it.")
            return
        if verb == "dev" and arguments.strip().isdigit():
            self._bus = arguments.strip()
        if verb not in ("md", "mw"):
            return
        try:
            self.send(self._transfers(verb, arguments))
            self.form = "U-Boot i2c commands"
        except ValueError:
            self.reject_command(line, f"This form of i2c {verb} is not understood.")

    def _transfers(self, verb: str, arguments: str) -> list[CapturedTransfer]:
        found = _ARGUMENTS.fullmatch(arguments)
        if found is None:
            raise NotUnderstood
        address, register = (int(part, 16) for part in found.group(1, 2))
        sends_register = found[3] != "0"
        numbers = [int(part, 16) for part in found.group(4, 5) if part]
        if address > 0x7F or register > 0xFF:
            raise NotUnderstood
        if verb == "mw":
            value, *count = numbers
            if count not in ([], [1]):
                raise NotUnderstood
            return [
                CapturedTransfer(address, False, bytes([register, value] if sends_register else [value]), bus=self._bus)
            ]
        (length,) = numbers or [_BYTES_IN_A_ROW]
        end = min(register + length, 0x100)
        # U-Boot sends the register byte anew for each row.
        return [
            read_request(address, start if sends_register else None, min(_BYTES_IN_A_ROW, end - start), self._bus)
            for start in range(register, end, _BYTES_IN_A_ROW)
        ]

    def _take_row(self, number: int, line: str, start: int, data: bytes, characters: str) -> bool:
        if not (self.waiting or self.is_lost):
            return self._take_row_without_command(number, line, start, data, characters)
        read = self.waiting[0] if self.waiting else None
        if read and len(read.data) == 2 and len(data) == 3 and not characters:
            data = data[:2]  # the two characters at the row's end look like a third byte
        is_its_row = read is not None and read.pointer in (None, start) and len(characters) <= len(data)
        if not (is_its_row and self.answer(data)):
            self.waiting = ()
            self.is_lost = True
            self.stream.unreadable(number, line, "It does not fit the i2c command above it.")
        return True

    def _take_row_without_command(self, number: int, line: str, start: int, data: bytes, characters: str) -> bool:
        is_a_list = self.register_size == len(data) == 1 and not characters
        if is_a_list or len(characters) > len(data):
            return False
        if self._has_seen_a_command:  # Enter repeats the last md, whichever device that was for
            self.stream.unreadable(number, line, "Paste it with its own i2c md command.")
        elif self.chip.page_count > 1 and self.context.given_address is None:
            self.stream.unreadable(number, line, "Paste it with its i2c md command, or give its address.")
        else:
            self.form = "U-Boot i2c commands"
            self.stream.add(number, CapturedTransfer(self.context.given_address, True, data, start))
        return True
