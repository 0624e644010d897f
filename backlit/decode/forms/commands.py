"""i2c-tools command lines and their output, read as text and never run."""

import re
from dataclasses import dataclass, replace

from backlit.decode.events import SOME_BYTE, Transfer
from backlit.decode.forms.base import Context, NotUnderstood, Reader, Sweep
from backlit.decode.forms.grids import unflatten
from backlit.decode.memo import Memo

_COMMAND = re.compile(r"(?<![\w-])(i2cset|i2cget|i2ctransfer|i2cdump|i2cdetect)\s+(?=[-\d\"$]|i2c-)([^;&|#<>)]*)", re.I)
# Nearly every line of a long script.
_PLAIN_SET = re.compile(r"i2cset -y (\d+) 0x([0-7][0-9a-f]) 0x([0-9a-f]{2}) 0x(?:([0-9a-f]{4}) w|([0-9a-f]{2}))")
_PLAIN_TRANSFER = re.compile(r"i2ctransfer -y (\d+) w(\d)@0x([0-7][0-9a-f])((?: 0x[0-9a-f]{2})+)")
_FORM = "i2c-tools commands"
_PART = re.compile(r"([rw])(\d{1,3})(?:@(\w+))?")
_OUTPUT = re.compile(r"\s*(?:0x(?:[0-9a-f]{2}){1,2}(?:\s+|$))+", re.IGNORECASE)
_BYTES = re.compile(r"\s*(?:0x[0-9a-f]{2}(?:\s+|$))+", re.IGNORECASE)
_FAILURE = re.compile(r"\s*(?:error|i2c(?:set|get|transfer)):(?!.*0x\w+.*0x)", re.IGNORECASE)
_READ_BACK = re.compile(r"\s*(?:value (0x\w+) written, readback matched|warning - data mismatch.*read back (0x\w+))\s*")
# What the tools say when -y is missing. A sentence runs over two lines.
_QUESTION = re.compile(
    r"\s*(?:i will (?:probe|read|write|send)|probe range limited|0x\w\w, (?:using|data 0x\w+, mode) \w)", re.IGNORECASE
)


@dataclass(slots=True)
class _Line:
    """What the commands on one line do. A read's data is as long as its output should be."""

    transfers: tuple[Transfer, ...] = ()
    sweep: Sweep | None = None
    problem: str = ""
    remark: str = ""
    """Text beside the commands that may hold data."""


def _number(word: str, most: int = 0xFF) -> int:
    """As C's strtol reads it, which the tools use: a leading zero means octal."""
    value = int(word, 8) if word.isdigit() and word.startswith("0") else int(word, 0)
    if not 0 <= value <= most:
        raise NotUnderstood
    return value


def _split_options(tool: str, words: list[str]) -> tuple[str, list[str], int | None]:
    """The bus, the other arguments, and the start of i2cdump's range."""
    arguments, first_register, rest = [], None, iter(words)
    for word in rest:
        if not word.startswith("-"):
            arguments.append(word)
        elif tool == "i2cdump" and "r" in word.lower():
            span = word.lower().partition("r")[2] or next(rest, "")
            first_register = _number(span.partition("-")[0])
        elif "m" in word.lower():  # a masked write depends on what the register held
            raise NotUnderstood
    bus, *arguments = arguments
    bus = bus.lower().rpartition("i2c-")[2]
    return bus if bus.isdigit() else "", arguments, first_register


def _set(bus: str, arguments: list[str]) -> list[Transfer]:
    mode = arguments.pop().removesuffix("p") if arguments[-1].isalpha() else "b"
    address, register, *data = arguments
    if mode not in ("b", "w", "c", "i") or (mode != "i" and len(data) > 1):
        raise NotUnderstood
    payload = _number(data[0], 0xFFFF).to_bytes(2, "little") if mode == "w" and data else bytes(map(_number, data))
    return [Transfer(_number(address, 0x7F), False, bytes([_number(register)]) + payload, bus=bus)]


def _get(bus: str, arguments: list[str]) -> list[Transfer]:
    address, register, mode, length = [*arguments, None, None, None][:4]
    lengths = {"b": 1, "c": 1, "w": 2, "i": _number(length or "32")}
    mode = (mode or "b").removesuffix("p")
    if mode not in lengths or (length and mode != "i") or len(arguments) > 4:
        raise NotUnderstood
    pointer = None if register is None else _number(register)
    return [Transfer(_number(address or "", 0x7F), True, bytes(lengths[mode]), pointer, bus=bus)]


def _transfer(bus: str, words: list[str]) -> list[Transfer]:
    transfers: list[Transfer] = []
    address = None
    while words or not transfers:
        part = _PART.fullmatch(words[0])
        address = _number(part[3], 0x7F) if part and part[3] else address
        if not part or address is None:
            raise NotUnderstood
        count = int(part[2]) if part[1] == "w" else 0
        data, words = bytes(map(_number, words[1 : count + 1])), words[count + 1 :]
        if len(data) != count:
            raise NotUnderstood
        transfers.append(Transfer(address, part[1] == "r", bytes(int(part[2])) if part[1] == "r" else data, bus=bus))
    return transfers


def _parse_commands(commands: list[tuple[str, str]]) -> _Line:
    transfers: list[Transfer] = []
    sweep = None
    for tool, text in commands:
        if any(transfer.is_read for transfer in transfers) or sweep:
            return _Line(problem="Put each read on its own line, with its output below it.")
        if tool == "i2cdetect":
            continue
        try:
            bus, arguments, first_register = _split_options(tool, text.split())
            if tool == "i2cdump":
                sweep = Sweep(_number(arguments[0], 0x7F), bus, [*arguments, "b"][1], first_register)
            else:
                transfers += _TOOLS[tool](bus, [argument.lower() for argument in arguments])
        except (ValueError, IndexError):
            return _Line(problem=f"This form of {tool} is not understood.")
    return _Line(tuple(transfers), sweep)


_TOOLS = {"i2cset": _set, "i2cget": _get, "i2ctransfer": _transfer}


def _output_bytes(line: str) -> bytes | None:
    """i2cget prints a word high byte first; on the wire it is the other way round."""
    if not _OUTPUT.fullmatch(line):
        return None
    return b"".join(bytes.fromhex(value[2:])[::-1] for value in line.split())


def _plain_write(line: str) -> Transfer | None:
    if plain := _PLAIN_SET.fullmatch(line):
        data = bytes.fromhex(plain[3]) + bytes.fromhex(plain[4] or plain[5])[::-1]
        return Transfer(int(plain[2], 16), False, data, None, None, plain[1])
    if (plain := _PLAIN_TRANSFER.fullmatch(line)) and len(plain[4]) == 5 * int(plain[2]):
        return Transfer(int(plain[3], 16), False, bytes.fromhex(plain[4].replace("0x", "")), None, None, plain[1])
    return None


def _answered(key: tuple[Transfer, str]) -> Transfer | None:
    """A read with a line as its output, if that has the right length."""
    read, data = key[0], _output_bytes(key[1])
    if data is None or len(data) != len(read.data):
        return None
    return Transfer(read.address, True, data, read.pointer, None, read.bus)


class CommandReader(Reader):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._number = 0
        self._waiting: tuple[Transfer, ...] = ()
        """The last command's transfers, from its first read that has no output yet."""
        self._start: int | None = None
        """Where the last command's transfers start in the stream."""
        self._is_lost = False
        self._parsed, self._answers = Memo(self._parse), Memo(_answered)

    def take(self, number: int, line: str) -> bool:
        if self._waiting and (read := self._answers[self._waiting[0], line]):
            self.stream.add(self._number, read)
            rest, self._waiting = self._waiting[1:], ()
            if rest:
                self._send(rest)
            return True
        parsed = self._parsed[line]
        if parsed is None:
            return self._take_other(number, line)
        if self._waiting:
            self.close()
        self._number, self._start, self._is_lost = number, len(self.stream.events), False
        if isinstance(parsed, Transfer):
            self.form = _FORM
            self.stream.add(number, parsed)
        else:
            self._take_line(number, line, parsed)
        return True

    def _take_line(self, number: int, line: str, parsed: _Line) -> None:
        self.context.announce(number, parsed.sweep)
        if parsed.transfers:
            self._send(parsed.transfers)
        if parsed.problem:
            self._is_lost = True
            self.stream.unreadable(number, line, parsed.problem)
        if parsed.remark:
            self.stream.commented_out(number, parsed.remark)

    def _send(self, transfers: tuple[Transfer, ...]) -> None:
        self.form = _FORM
        for index, transfer in enumerate(transfers):
            if transfer.is_read:
                self._waiting = transfers[index:]
                return
            self.stream.add(self._number, transfer)

    def _parse(self, line: str) -> Transfer | _Line | None:
        if write := _plain_write(line.lower()):
            return write
        first = _COMMAND.search(line)
        if not first or re.search(r"(?:^|\s)//", line[: first.start()]) or len(unflatten(line)) > 1:
            return None
        # A # before the first command may be a prompt; after it, it is a comment.
        commands, *comment = re.split(r"#|\s//", line[first.start() :], maxsplit=1)
        parsed = _parse_commands([(tool.lower(), text) for tool, text in _COMMAND.findall(commands)])
        if line.lstrip().startswith("#") and any(len(one.data) > 1 and not one.is_read for one in parsed.transfers):
            return _Line(problem="The # may be a root prompt or a comment. Remove it to include this write.")
        beside = " ".join((line[: first.start()], _COMMAND.sub(" ", commands), *comment)).strip()
        return replace(parsed, remark=beside) if beside and self.context.noise.mentions_fault(beside) else parsed

    def _take_other(self, number: int, line: str) -> bool:
        """What a command may print, apart from the output that it should."""
        if self._start is None:
            return False
        if (_OUTPUT if self._waiting or self._is_lost else _BYTES).fullmatch(line) and self._may_have_output():
            self.stream.unreadable(number, line, "It may be the output of the command above.")
            return True
        has_failed, read_back = _FAILURE.match(line), _READ_BACK.fullmatch(line.lower())
        if not (has_failed or read_back):
            return bool(_QUESTION.match(line))
        sent = [event for event in self.stream.events[self._start :] if isinstance(event, Transfer)]
        if has_failed and (sent or self._waiting):
            first = [*sent, *self._waiting][0]
            self.stream.withdraw(self._start)
            self.stream.add(self._number, replace(first, refused=SOME_BYTE, data=b"" if first.is_read else first.data))
            self._waiting = ()
            return True
        if sent and sent[-1].data and read_back:
            write, data = sent[-1], _output_bytes(read_back[1] or read_back[2])
            if data:
                self.stream.add(number, Transfer(write.address, True, data, write.data[0], bus=write.bus))
                self._start = None
                return True
        return False

    def _may_have_output(self) -> bool:
        last = self.stream.events[-1] if self.stream.events else None
        return bool(self._waiting) or self._is_lost or not isinstance(last, Transfer) or last.is_read

    def close(self) -> None:
        if self._waiting:
            self.stream.lose(self._number, "This read has no output after it.")
        self._waiting, self._start, self._is_lost = (), None, False
