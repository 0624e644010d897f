"""Lists with one register a line, as people type them, spreadsheets hold them and Linux regmap prints them."""

import csv
import re
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from backlit.decode.events import Kind, Value
from backlit.decode.forms.base import Context, NotUnderstood, Reader
from backlit.decode.memo import Memo
from backlit.decode.text.noise import folded, is_comment, numbers_in, without_stamp
from devices.description.model import Register

_COMMENT = re.compile(r"#|//|/\*")
_TOKEN = re.compile(r"[^\s:=,;|\"'`*()\[\]{}<>]+")
_HEX = re.compile(r"0x([0-9a-f]{1,16})|([0-9a-f]{1,16})h?")
_FAILED = re.compile(r"(0x)?x{2,8}h?")
# Words such as "bad" and "dec" are hex too, and a year has four digits.
_ADDRESS = re.compile(r"0x[0-9a-f]{1,8}|(?:[0-9a-f]{2}|\d[0-9a-f]{0,2}|0[0-9a-f]{3,7})h?")
_VERILOG_HEX = re.compile(r"\b\d{1,2}'h")
_LINUX_DEVICE = re.compile(r"(?:[\w-]+ )?\b(\d+)-00([0-7][0-9a-f]):(?: [a-z_]\w*(?:\(\))?:(?=.*[ =].*[ =]))?")
_NO_PART_OF_IT = re.compile(
    r"""\b\d\d?[ .]+(feb|dec)\b(?<!\d{4}\ dec)  # the months that are hex
    | \breg_?(?=0x|\d[0-9a-f]\b)
    | (?<=[0-9a-f]h)-(?!>) | -(?=>)""",
    re.VERBOSE,
)
# Markup, JSON, a cell that a spreadsheet mangled, an operator, and a value that is not the one that was read.
_NOT_A_LIST = re.compile(
    r"<\w[^>]*[=/]|\"\s*:\s*\d+\s*(?:[,}]|$)|\de\+\d|\|=|\s[<>]\s|\b(?:expect|default|should|want|mask)"
)
_SHORTEST_STAMPED = 12
_PAIR = re.compile(r"\w+ ?[:=] ?\w+")
_VALUE_WORDS = frozenset(("value", "val", "data", "contents", "readback", "hex"))
_ADDRESS_WORDS = frozenset(("reg", "register", "addr", "address", "offset"))
_FILLERS = _VALUE_WORDS | _ADDRESS_WORDS | {"is", "-", "–", "→", "•", "i2c", "read", "reads", "rd", "r"}
_WRITE_WORDS = frozenset(("write", "wrote", "wr", "w"))
_NAME_COLUMNS = frozenset(("name", "registername", "regname"))
_SIDE_COLUMNS = frozenset(("", "index", "no", "nr", "row", "description", "comment", "note", "default", "reset"))
_COUNTING_COLUMNS = frozenset(("index", "idx", "no", "nr", "row", "id", "line", "sample", "frame", "time", "times"))
_OTHER_RADIX = re.compile(r"\b(?:dec|decimal|bin|binary|oct|octal)\b")


class _Header(NamedTuple):
    delimiter: str | None
    width: int
    columns: tuple[int, ...]
    """Those of the register's address or name, then of its value. None at all if the table is not such a list."""


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return line.split()
    return next(csv.reader([line.strip().strip("|")], delimiter=delimiter))


@lru_cache(maxsize=64)
def _parse_header(line: str) -> _Header | None:
    """Only a header that changes how the rows are read counts as one."""
    text = folded(line)
    if re.search(r"\d", text):
        return None
    delimiter = next((sign for sign in "\t|;," if sign in text), None)
    cells = _cells(text, delimiter)
    titles = [re.sub(r"\(?\bhex\b\)?(?<!^hex)|[\W_]|^reg(ister)?\W?(?=addr|val|data)", "", cell) for cell in cells]
    if len(titles) < 2:
        return None
    keys = [index for index, title in enumerate(titles) if title in _ADDRESS_WORDS | _NAME_COLUMNS]
    values = [index for index, title in enumerate(titles) if title in _VALUE_WORDS]
    rest = {title for index, title in enumerate(titles) if index not in keys + values}
    if keys and len(values) == 1 and rest <= _SIDE_COLUMNS:
        return _Header(delimiter, len(titles), (*keys, *values))
    is_table = delimiter is not None or len(titles) <= 4
    if is_table and (titles[0] in _COUNTING_COLUMNS or (_OTHER_RADIX.search(text) and "addr" in text)):
        return _Header(delimiter, len(titles), ())
    return None


def _hex(token: str) -> int | None:
    match = _HEX.fullmatch(token)
    return int(match[1] or match[2], 16) if match else None


def _is_marked(token: str) -> bool:
    return token.startswith("0x") or token.endswith("h")


class ListReader(Reader):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._header: _Header | None = None
        self._parsed = Memo(self._parse)
        self._named = Memo(context.names.register)
        # Nearly every line of a long list: its value has all its digits, and cannot be decimal.
        word = f"([0-9A-Fa-f]{{{2 * self.size}}})"
        self._plain = re.compile(rf"([0-9A-Fa-f]{{2}}|[0-7][0-9A-Fa-f]{{2}})(:? +|[:,;\t])(?:0x)?{word}").fullmatch
        self._marked = re.compile(rf"(?:0x([0-9A-Fa-f]{{1,4}})|([0-9A-Fa-f]{{2}})h|(\w+))[ =:,;\t]+0x{word}").fullmatch

    def take(self, number: int, line: str) -> bool:
        try:
            values, remark = self._parsed[without_stamp(line) if len(line) > _SHORTEST_STAMPED else line]
        except NotUnderstood as hint:
            self.stream.unreadable(number, line, str(hint))
            return True
        if not values:
            return self._take_header(line)
        if values[0].is_byte and number - 1 in self.stream.unread:
            self.stream.unreadable(number, line, "It may be two bytes that the line above has read.")
            return True
        self.form = "register list"
        for value in values:
            self.stream.add(number, value)
        if remark:
            self.stream.commented_out(number, remark)
        return True

    def _take_header(self, line: str) -> bool:
        header = _parse_header(line) if len(line) < 300 and not is_comment(line) else None
        if header and header != self._header:
            self._header = header
            self._parsed.clear()
        return header is not None

    def _parse_plain(self, line: str) -> Value | None:
        if plain := self._plain(line):
            return Value(int(plain[1], 16), int(plain[3], 16), "listed", None, "", False, plain[2] == ": ")
        if marked := self._marked(line):
            if not marked[3]:
                return Value(int(marked[1] or marked[2], 16), int(marked[4], 16), "listed")
            if register := self._named[marked[3]]:
                return Value(register.address, int(marked[4], 16), "listed")
        return None

    def _parse(self, line: str) -> tuple[tuple[Value, ...], str]:
        """The line's values, and its comment if that holds data too."""
        header = self._header
        is_in_order = header is None or (header.width == 2 and header.columns == (0, 1))
        if is_in_order and (value := self._parse_plain(line)):
            return (value,), ""
        if line.lstrip().startswith(";") and not re.search(r";\s*\w+\s*;", line):
            return (), ""
        text, *comment = _COMMENT.split(line, 1)
        if header and not is_in_order and len(cells := _cells(text, header.delimiter)) == header.width:
            if not header.columns:
                return (), ""
            text = " ".join(cells[column] for column in header.columns)
        text = folded(text)
        if _NOT_A_LIST.search(text):
            return (), ""
        text = _VERILOG_HEX.sub("0x", _NO_PART_OF_IT.sub(" ", text))
        remark = comment[0] if comment and self.context.noise.mentions_fault(comment[0]) else ""
        return self._parse_entries(text), remark

    def _parse_entries(self, text: str) -> tuple[Value, ...]:
        address, bus = None, ""
        if device := _LINUX_DEVICE.match(text.lstrip()):
            address, bus, text = int(device[2], 16), device[1], text.lstrip()[device.end() :]
        pairs = _PAIR.findall(text)
        is_row_of_pairs = len(pairs) > 1 and not _PAIR.sub("", text).strip(" \t,;")
        if is_row_of_pairs and not _FILLERS.intersection(_TOKEN.findall(text)):
            values = [self._parse_entry(pair) for pair in pairs]
        else:
            values = [self._parse_entry(text)]
        if None in values:
            return ()
        return tuple(replace(value, address=address, bus=bus) for value in values if value)

    def _parse_entry(self, text: str) -> Value | None:
        tokens = [token for token in _TOKEN.findall(text.rstrip(". ")) if token not in _FILLERS]
        if tokens and re.fullmatch(r"[a-z]{2,4}\d{3}[\dx][a-z]?(-q[1t])?", tokens[0]):
            if tokens[0][:5] != self.chip.id[:5]:  # another chip's line
                return None
            del tokens[0]
        kind: Kind = "listed"
        if tokens and tokens[0] in _WRITE_WORDS:
            kind, tokens = "write", tokens[1:]
        tokens = self._join_name(tokens)
        names = [token for token in tokens[:3] if self._is_name(token)]
        if not tokens or not (tokens[0] in names or self._is_address(tokens)):
            return None
        numbers, remark = self._split_numbers([token for token in tokens if token not in names], bool(names))
        if self._may_hold_data(remark):
            return None
        if len(numbers) != 2 and not (len(numbers) == 1 and tokens[0] in names):
            return None
        address = self._address_of(numbers[:-1], names)
        value = self._value(address, numbers[-1], kind)
        may_be_address = remark or "(" in text or len(numbers[0].removeprefix("0x").rstrip("h")) != 2 * self.size
        if len(numbers) == 1 and value.word == address != 0 and may_be_address:
            raise NotUnderstood("Its number is the register's address, and no value follows.")
        if self.size > 1 and re.fullmatch(r"\s*[12]?\d:[0-5]\d\s*", text):
            raise NotUnderstood("It may be a time of day. Write a value with 0x, or with all its digits.")
        if len(numbers) == 1 or _is_marked(numbers[0]):
            self._refuse_decimal(value, numbers[-1], names)
        if names and not self.context.names.is_register(names[0]):
            return replace(value, is_byte=False)  # a field's value needs no more digits
        return replace(value, in_sweep=bool(re.fullmatch(r"\s*[0-9a-f]+: [0-9a-f]+\s*", text)))

    def _may_hold_data(self, remark: str) -> bool:
        """A remark may have one digit of its own, as in "board 2"."""
        numbers = numbers_in(remark)
        has_name = any(
            self._is_name(word) or self.context.names.is_field(word) for word in remark.split() if "_" in word
        )
        return len("".join(numbers)) > 1 or bool(numbers and has_name) or bool(_OTHER_RADIX.search(remark))

    def _is_name(self, token: str) -> bool:
        return self._named[token] is not None

    def _join_name(self, tokens: list[str]) -> list[str]:
        """Prose has spaces for a name's underscores."""
        for count in (4, 3, 2):
            if len(tokens) > count and tokens[0].isalpha() and self._is_name(name := "_".join(tokens[:count])):
                return [name, *tokens[count:]]
        return tokens

    def _is_address(self, tokens: list[str]) -> bool:
        is_short_pair = len(tokens) == 2 and re.fullmatch(r"[a-f] (0x|\d)\w+", " ".join(tokens))
        return bool(_ADDRESS.fullmatch(tokens[0]) or is_short_pair)

    def _split_numbers(self, words: list[str], is_named: bool) -> tuple[list[str], str]:
        """The numbers at the start, and the remark after them."""
        count = next((n for n, word in enumerate(words) if _hex(word) is None and not _FAILED.fullmatch(word)), None)
        count = len(words) if count is None else count
        # A remark may begin with a word that happens to be hex.
        while count > (1 if is_named else 2) and words[count - 1].isalpha() and len(words[count - 1]) not in (2, 4):
            count -= 1
        numbers, remark = words[:count], " ".join(words[count:])
        if numbers and remark and not _is_marked(numbers[-1]) and len(numbers[-1]) != 2 * self.size:
            return [], remark  # a sentence, such as "12 3 of them"
        if numbers and re.match(r"(%|[mku]?(v|a|s|hz))(\s|$)", remark) and not _is_marked(numbers[-1]):
            return [], remark  # a quantity
        return numbers, remark

    def _address_of(self, numbers: list[str], names: list[str]) -> int:
        addresses = {_hex(number) for number in numbers}
        addresses |= {register.address for name in names if (register := self.context.names.register(name))}
        address = addresses.pop()
        if address is None or addresses:
            raise NotUnderstood("Its name and its address disagree." if names else "It has no address.")
        return address

    def _value(self, address: int, token: str, kind: Kind) -> Value:
        word = _hex(token)
        if word is not None and word >> 8 * self.size:
            raise NotUnderstood(f"The value does not fit the {self.chip.name}'s {8 * self.size}-bit registers.")
        digits = len(token.removeprefix("0x").removesuffix("h"))
        if digits >= 8 * self.size and not _is_marked(token) and set(token) == {"0", "1"}:
            raise NotUnderstood("The value may be binary. Write it in hex.")
        return Value(address, word, kind, is_byte=digits == 2 < 2 * self.size and word is not None)

    def _refuse_decimal(self, value: Value, token: str, names: list[str]) -> None:
        """Behind a name, or an address that is marked as hex, plain digits may be meant as they are."""
        if token.startswith("0b") and len(token) > 2 * self.size:
            raise NotUnderstood("The value may be binary. Write it in hex.")
        if not token.isdigit() or (token.startswith("0") and len(token) > 1):
            return
        is_field = any(map(self.context.names.is_field, names))
        is_register = not names or self.context.names.is_register(names[0])
        if len(token) == 1:
            if is_field and is_register:
                raise NotUnderstood(f"{names[0].upper()} is both a register and a field. Write all the digits.")
            return
        register = self.chip.registers.get(value.register)
        if len(token) != 2 * self.size or not is_register or (register and self._may_be_decimal(register, token)):
            raise NotUnderstood("The value may be decimal. Write it in hex, with 0x.")

    def _may_be_decimal(self, register: Register, digits: str) -> bool:
        """With all its digits a value is hex, unless it makes no sense so, or a fault depends on the choice."""
        holds_faults = any(field.name in self.chip.faults for field in register.fields) and self.size > 1
        return (holds_faults or _is_odd(register, int(digits, 16))) and not _is_odd(register, int(digits))


def _is_odd(register: Register, word: int) -> bool:
    """Whether a word has bits set that read as zero."""
    return bool(word & ~register.reset & (register.reserved_mask | register.mask_of("clear")))
