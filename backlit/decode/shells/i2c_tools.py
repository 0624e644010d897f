"""A session with Linux's i2c-tools, or with the commands of the same names in ESP-IDF's console."""

import re

from backlit.decode.events import CapturedTransfer
from backlit.decode.reader import DumpCommand, NotUnderstood
from backlit.decode.shells.grids import unflatten
from backlit.decode.shells.i2c_commands import parse_command
from backlit.decode.shells.session import ShellReader, read_request
from backlit.decode.text.words import split_log_line

_COMMAND = re.compile(
    r"(?<![\w-])(i2cset|i2cget|i2ctransfer|i2cdump|i2cdetect|i2cconfig)\s+(?=[-\d\"$]|i2c-)([^;&|#<>)]*)", re.IGNORECASE
)
_TRAILING_COMMENT = re.compile(r"#|\s//")
_OUTPUT = re.compile(r"\s*(?:0x(?:[0-9a-f]{2}){1,2}(?:\s+|$))+")
_OUTPUT_OF_BYTES = re.compile(r"\s*(?:0x[0-9a-f]{2}(?:\s+|$))+")
_REMARK_WITHOUT_NUMBERS = re.compile(r"\s(?:<-|<=|#|//)\D*$")
_BYTES_IN_A_FULL_LINE = 16
_FAILURE = re.compile(
    r"\s*(?:(?:error|i2c(?:set|get|transfer)):(?!.*0x\w+.*0x)|\w*i2c_?tools: (?:read failed|write failed|bus is busy))"
)
_READ_BACK = re.compile(r"\s*(?:value (0x\w+) written, readback matched|warning - data mismatch.*read back (0x\w+))\s*")
# What the tools say of their own work. Without -y, a sentence runs over two lines.
_CHATTER = re.compile(
    r"\s*(?:i will (?:probe|read|write|send)|probe range limited|0x\w\w, (?:using|data 0x\w+, mode) \w"
    r"|no size specified|warning! this program|continue\?|\w*i2c_?tools: write ok)"
)


def _output_bytes(text: str) -> bytes:
    """i2cget prints a word high byte first; on the wire it is the other way round."""
    if not _OUTPUT.fullmatch(text):
        return b""
    return b"".join(bytes.fromhex(value[2:])[::-1] for value in text.split())


class I2cToolsReader(ShellReader):
    keywords = ("i2c",)

    def take(self, number: int, line: str) -> bool:
        command = _COMMAND.search(line) if "i2c" in line.lower() else None
        if command is None:
            return self.is_after_command and self._take_output(number, line)
        before = line[: command.start()]
        is_commented_out = "//" in before and re.search(r"(?:^|\s)//", before)
        if is_commented_out or len(unflatten(line)) > 1:
            return False
        self.start_command(number)
        # A # before the first command may be a prompt; after it, it is a comment.
        commands, *comment = _TRAILING_COMMENT.split(line[command.start() :], maxsplit=1)
        try:
            self._run(number, commands, may_be_a_comment=line.lstrip().startswith("#"))
        except NotUnderstood as hint:
            self.reject_command(line, str(hint))
            return True
        remark = " ".join((before, _COMMAND.sub(" ", commands), *comment)).strip()
        if remark and self.context.noise.gives_fault_bits(remark):
            self.stream.add_comment(number, remark)
        return True

    def _run(self, number: int, commands: str, may_be_a_comment: bool) -> None:
        transfers: list[CapturedTransfer] = []
        self.context.dump_command = None
        for tool, arguments in _COMMAND.findall(commands):
            tool = tool.lower()
            if self.context.dump_command or any(transfer.is_read for transfer in transfers):
                raise NotUnderstood("Put each read on its own line, with its output below it.")
            if tool in ("i2cdetect", "i2cconfig"):
                continue
            try:
                parsed = parse_command(number, tool, arguments)
            except (ValueError, LookupError):
                raise NotUnderstood(f"This form of {tool} is not understood.") from None
            if isinstance(parsed, DumpCommand):
                self.context.dump_command = parsed
            else:
                transfers += parsed
        if may_be_a_comment and any(len(transfer.data) > 1 and not transfer.is_read for transfer in transfers):
            raise NotUnderstood("The # may be a root prompt or a comment. Remove it to include this write.")
        if transfers:
            self.form = "i2c-tools commands"
            self.send(transfers)

    def _take_output(self, number: int, line: str) -> bool:
        text = _REMARK_WITHOUT_NUMBERS.sub("", split_log_line(line).text)
        data = _output_bytes(text)
        if data and self.answer(data, may_continue=len(data) == _BYTES_IN_A_FULL_LINE):
            return True
        if data and self._may_be_output(text):
            self.stream.unreadable(number, line, "It may be the output of the command above.")
            return True
        if _FAILURE.match(text):
            if dump := self.context.dump_command:
                self.send([read_request(dump.address, dump.first_register, 1, dump.bus)])
            return self.fail()
        if read_back := _READ_BACK.fullmatch(text):
            return self._add_read_back(number, _output_bytes(read_back[1] or read_back[2]))
        return bool(_CHATTER.match(text))

    def _may_be_output(self, text: str) -> bool:
        """Otherwise it may be a list's address and value."""
        if self.waiting or self.is_lost:
            return True
        sent = self.sent
        was_a_write = bool(sent) and not sent[-1].is_read
        return not was_a_write and bool(_OUTPUT_OF_BYTES.fullmatch(text))

    def _add_read_back(self, number: int, data: bytes) -> bool:
        sent = self.sent
        if not (data and sent and sent[-1].data):
            return False
        write = sent[-1]
        self.stream.add(number, CapturedTransfer(write.address, True, data, write.data[0], bus=write.bus))
        self.is_after_command = False
        return True
