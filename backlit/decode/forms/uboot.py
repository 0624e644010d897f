"""U-Boot's `i2c md` and `i2c mw`. Its numbers are hex, with or without 0x, and its bytes are in wire order."""

import re
from dataclasses import dataclass, replace

from backlit.decode.events import SOME_BYTE, Transfer
from backlit.decode.forms.base import Context, Reader
from backlit.decode.memo import Memo

_NUMBER = r"(?:0x)?([0-9a-f]{1,4})"
_COMMAND = re.compile(r"(?:.{0,40}[>#$]\s*|\s*)i2c\s+(md|mw|dev|probe|bus|speed|reset)\b(.*)")
_ARGUMENTS = re.compile(rf"\s+{_NUMBER}\s+{_NUMBER}(?:\.([01]))?(?:\s+{_NUMBER})?(?:\s+{_NUMBER})?\s*")
_ROW = re.compile(r"\s*([0-9a-f]{4}):((?: [0-9a-f]{2}(?!\S)){1,16})(.*)")
_CHATTER = re.compile(r"\s*(?:valid chip addresses:[ 0-9a-f]*|setting bus (?:speed )?to \d+.{0,3})\s*")
_FAILURE = re.compile(r"\s*error (?:reading|writing) the chip")
_BYTES_A_ROW = 16


@dataclass(slots=True, eq=False)
class _Dump:
    address: int | None
    bus: str = ""
    sends_register: bool = True
    end: int | None = None


def _parse_row(key: tuple[str, _Dump]) -> Transfer | None:
    """U-Boot sends the register byte anew for each row."""
    line, dump = key
    row = _ROW.fullmatch(line.lower())
    if not row:
        return None
    start, data, characters = int(row[1], 16), bytes.fromhex(row[2]), row[3].strip()
    if dump.end is not None and len(data) == dump.end - start + 1 == 3 and not characters:
        data = data[:2]  # two characters that look like a third byte
    expected = len(data) if dump.end is None else min(_BYTES_A_ROW, dump.end - start)
    if len(data) != expected or len(characters) > len(data) or start > 0xFF:
        return None
    return Transfer(dump.address, True, data, start if dump.sends_register else None, bus=dump.bus)


class UBootReader(Reader):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._bus = ""
        self._last: _Dump | Transfer | None = None
        """The last command, if it was an md or an mw."""
        self._is_lost = False
        self._headless = _Dump(context.address)
        self._rows, self._commands = Memo(_parse_row), Memo(self._parse_command)

    def take(self, number: int, line: str) -> bool:
        if "i2c" in line or "I2C" in line:
            command = self._commands[line]
            if command is not None:
                self._take_command(number, line, command)
                return True
        if isinstance(self._last, _Dump) and (transfer := self._rows[line, self._last]):
            self._add(number, transfer)
        elif _FAILURE.match(line.lower()):
            self._take_failure(number)
        elif not _ROW.fullmatch(line.lower()):
            return bool(_CHATTER.fullmatch(line.lower()))
        elif isinstance(self._last, _Dump) or self._is_lost:
            self.stream.unreadable(number, line, "It does not fit the i2c command above it.")
        elif self.size == 1 and len(line.split()) == 2:
            return False  # a list
        elif self.chip.page_count > 1 and self.context.address is None:
            self.stream.unreadable(number, line, "Paste it with its i2c md command, or give its address.")
        elif transfer := self._rows[line, self._headless]:
            self._add(number, transfer)
        else:
            return False
        return True

    def _add(self, number: int, transfer: Transfer) -> None:
        self.form = "U-Boot i2c commands"
        self.stream.add(number, transfer)

    def _parse_command(self, line: str) -> _Dump | Transfer | tuple[str, str] | None:
        """What an md or an mw does. Any other command comes back as its verb and its arguments."""
        command = _COMMAND.fullmatch(line.lower())
        if not command:
            return None
        verb, arguments = command[1], _ARGUMENTS.fullmatch(command[2])
        if arguments and (address := int(arguments[1], 16)) <= 0x7F and (register := int(arguments[2], 16)) <= 0xFF:
            sends_register = arguments[3] != "0"
            first, second = (int(part, 16) if part else None for part in arguments.group(4, 5))
            if verb == "md" and second is None:
                return _Dump(address, self._bus, sends_register, None if first is None else register + first)
            if verb == "mw" and first is not None and first <= 0xFF and second in (None, 1):
                return Transfer(address, False, bytes([register, first] if sends_register else [first]), bus=self._bus)
        return verb, command[2].strip()

    def _take_command(self, number: int, line: str, command: _Dump | Transfer | tuple[str, str]) -> None:
        self._last, self._is_lost = None, False
        if not isinstance(command, tuple):
            self._last = command
            if isinstance(command, Transfer):
                self._add(number, command)
        elif command[0] in ("md", "mw"):
            self._is_lost = True
            self.stream.unreadable(number, line, f"This form of i2c {command[0]} is not understood.")
        elif command[0] == "dev" and command[1].isdigit():
            self._bus = command[1]
            self._commands.clear()

    def _take_failure(self, number: int) -> None:
        if isinstance(self._last, _Dump):
            self._add(number, Transfer(self._last.address, True, b"", refused=SOME_BYTE, bus=self._bus))
        elif self._last and self.stream.events[-1] is self._last:
            self.stream.events[-1] = replace(self._last, refused=SOME_BYTE)

    def close(self) -> None:
        self._last, self._is_lost = None, False
