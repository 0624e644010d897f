"""A table of registers under a header, which says which columns hold values. Each of several is a dump of its own."""

import re
from typing import NamedTuple

from msgspec.structs import replace

from backlit.decode.events import Kind, Value
from backlit.decode.lists.pairs import PairParser
from backlit.decode.lists.values import digits_of
from backlit.decode.reader import Context, NotUnderstood, Reader
from backlit.decode.text.cells import SEPARATORS, clean, split_cells, title_key
from backlit.decode.text.words import folded, is_comment, is_marked_as_hex, numbers_in

_MAY_BE_A_HEADER = re.compile(
    r"[\W_]*(?:[a-z/ ()\[\]]+[\t|;,]\W*)*(?:addr|reg|name|offset|index|idx|no\b|nr|row|time|id\b)"
)
_KEY_TITLE = re.compile(r"(?:reg|register)?(?:addr|address|offset|name)?(?:hex)?")
_VALUE_TITLE = re.compile(r"(?:reg|register)?(?:value|val|data|contents)?(?:hex)?")
_WRITE_TITLE = re.compile(r"\b(?:write|written|wrote|sent|set|init)\b")
_READ_TITLE = re.compile(r"\b(?:read|readback|actual|dump)\b")
_TITLE_OF_IGNORED_COLUMN = re.compile(
    r"index|no|nr|row|description|comments?|notes?|meaning|default|reset|por|expected|mask|bits?|r|w|rw|access|type"
    r"|dec|decimal|bin|binary|oct|octal"
)
_FILLER_WORD = re.compile(r"values?|val|data|byte|hex|reg|register|field|names?|of|in|the|power|on|up")
_CAPTURE_TITLES = frozenset(("time", "times", "id", "idx", "line", "sample", "frame"))
_COUNTING_TITLES = _CAPTURE_TITLES | {"index", "no", "nr", "row"}
_CODE = re.compile(r"\s*(?:[{\[]|[\w.]*\([^)]*,)")
_LONG_NUMBER = re.compile(r"\d[0-9a-f]|[0-9a-f]\d|[=:]", re.IGNORECASE)
_BYTE_TITLES = (re.compile(r"\b(?:msb|high|hi)\b"), re.compile(r"\b(?:lsb|low|lo)\b"))
_FAILURE = re.compile(r"na[c]?k|err|fail|time ?out|no (?:answer|ack|resp)")
_WIDE_GAP = re.compile(r"\s{2,}")
_MOST_TITLES_WITHOUT_SEPARATORS = 5
_NO_VALUE = ("", "-", "–", "n/a", "na", "?")


class _Column(NamedTuple):
    position: int
    title: str
    kind: Kind
    is_known: bool
    """Otherwise only its cells show that it holds values."""


class _Header(NamedTuple):
    separator: str
    """Empty for spaces."""
    width: int
    keys: list[int]
    """The columns of the register's address and name."""
    values: list[_Column]
    """None at all if the table is no list of registers."""
    halves: tuple[int, ...] = ()
    """The columns of the high and the low byte, if each value is in two."""


def _cells(line: str, separator: str, width: int | None = None) -> list[str]:
    if separator:
        return split_cells(line.strip().strip("|") if separator == "|" else line, separator)
    cells = _WIDE_GAP.split(line.strip())
    return cells if len(cells) > 1 and width in (None, len(cells)) else line.split()


def _parse_header(line: str) -> _Header | None:
    if not _MAY_BE_A_HEADER.match(line.lower()) or "0x" in line.lower() or _CODE.match(line):
        return None
    separator = next((sign for sign in SEPARATORS if sign in line), "")
    titles = [title.strip(' "*') for title in _cells(line, separator)]
    keys = [title_key(title) for title in titles]
    may_be_prose = not separator and len(titles) > _MOST_TITLES_WITHOUT_SEPARATORS
    if len(titles) < 2 or may_be_prose or any(map(str.isdigit, keys)):
        return None
    key_columns = [index for index, key in enumerate(keys) if key not in ("", "hex") and _KEY_TITLE.fullmatch(key)]
    if key_columns and _CAPTURE_TITLES.isdisjoint(keys):  # a capture's addresses are those of devices
        columns = (_column(index, title) for index, title in enumerate(titles) if index not in key_columns)
        values = list(filter(None, columns))
        halves = [column.position for half in _BYTE_TITLES for column in values if _is_titled(column.title, half)]
        is_in_halves = len(halves) == len(values) == 2
        return _Header(separator, len(titles), key_columns, values, tuple(halves) if is_in_halves else ())
    is_a_table = keys[0] in _COUNTING_TITLES or keys[0].startswith("addr")
    return _Header(separator, len(titles), [], []) if is_a_table else None


def _is_titled(title: str, word: re.Pattern[str]) -> bool:
    """Whether the title says this and no more. "No" counts rows, but "No backlight" is a board's dump."""
    words = [one for one in re.findall(r"[a-z]+", folded(title)) if not _FILLER_WORD.fullmatch(one)]
    return bool(words) and all(map(word.fullmatch, words))


def _column(position: int, title: str) -> _Column | None:
    text = folded(title)
    if not title_key(title) or _is_titled(title, _TITLE_OF_IGNORED_COLUMN):
        return None
    if _WRITE_TITLE.search(text):
        return _Column(position, title, "dump" if "after" in text or "before" in text else "write", is_known=True)
    if _READ_TITLE.search(text):
        return _Column(position, title, "dump", is_known=True)
    # A bare value does not say whether it was read or written.
    return _Column(position, title, "bare", is_known=bool(_VALUE_TITLE.fullmatch(title_key(title))))


class ColumnReader(Reader):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._parser = PairParser(context)
        self._header: _Header | None = None
        self._header_line = 0
        self._filled: set[int] = set()
        """The columns that have had any cell."""
        self._has_rows = False

    def take(self, number: int, line: str) -> bool:
        header = _parse_header(line.lstrip("# "))
        if header and not (_LONG_NUMBER.search(line) and self.context.noise.may_hold_data(line)):
            self.finish()
            self._header = header
            self._header_line = number
            if not header.separator and len(header.values) == header.width - 1:  # it may as well be a title
                self.stream.add_heading(number, line)
            return True
        cells = self._row(line)
        return bool(cells and self._take_row(number, line, cells))

    def take_next(self, number: int, line: str) -> bool:
        """Only a plain row is taken ahead of the other forms, whose headers may look like one of these."""
        cells = self._row(line)
        if not cells:
            return False
        first = clean(cells[0])
        is_a_number = first.isalnum() and first[0].isdigit()
        return is_a_number and self._take_row(number, line, cells)

    def _take_row(self, number: int, line: str, cells: list[str]) -> bool:
        assert self._header
        try:
            values = self._values(number, self._header, cells)
        except NotUnderstood as hint:
            if not self.context.noise.may_hold_data(line):
                return False
            self.stream.unreadable(number, line, str(hint))
            return True
        self._parser.check_remarks(number, line, values)
        for value in values:
            self.form = "register list"
            self.stream.add(number, value)
        return bool(values)

    def _row(self, line: str) -> list[str] | None:
        header = self._header
        if header is None or is_comment(line) or _CODE.match(line):
            return None
        cells = _cells(line, header.separator, header.width)
        if header.separator and len(cells) > 1:
            cells += [""] * (header.width - len(cells))
        return cells if len(cells) == header.width else None

    def _values(self, number: int, header: _Header, cells: list[str]) -> list[Value]:
        if not header.values:
            raise NotUnderstood("No column of its table holds the registers' values.")
        texts = {column.position: clean(cells[column.position]) for column in header.values}
        columns = [column for column in header.values if self._holds_a_value(column, texts[column.position])]
        self._has_rows = True
        self._filled.update(position for position, text in texts.items() if text not in _NO_VALUE)
        key = " ".join(cells[position] for position in header.keys)
        if header.halves:
            return self._join_halves(number, key, [texts[position] for position in header.halves])
        has_several_dumps = sum(column.kind != "write" for column in header.values) > 1
        values = []
        for column in columns:
            (value,) = self._parse(number, f"{key} {cells[column.position]}")
            values.append(replace(value, kind=column.kind, label=column.title if has_several_dumps else ""))
        return values

    def _join_halves(self, number: int, key: str, halves: list[str]) -> list[Value]:
        if any(half in _NO_VALUE for half in halves):
            raise NotUnderstood("It lacks the high or the low byte.")
        high, low = (digits_of(half).zfill(2) for half in halves)
        return self._parse(number, f"{key} 0x{high}{low}")

    def _parse(self, number: int, text: str) -> list[Value]:
        values = self._parser.parse(number, text)
        if len(values) != 1:
            raise NotUnderstood("A row holds one address or register name, and values in hex.")
        return values

    def finish(self) -> None:
        """An empty column may be the bad board's, beside the good one's."""
        columns = self._header.values if self._header and self._has_rows else []
        if empty := [column.title for column in columns if column.position not in self._filled]:
            self.stream.report.doubt(self._header_line, f"The column {empty[0]} is empty.")
        self._filled = set()
        self._has_rows = False
        self._parser.decimal_addresses.reject_if_likely(self.stream)

    def _holds_a_value(self, column: _Column, cell: str) -> bool:
        if cell in _NO_VALUE:
            return False
        if column.is_known or is_marked_as_hex(cell) or re.fullmatch(rf"[0-9a-fx]{{{2 * self.register_size}}}", cell):
            return True
        if _FAILURE.match(cell):
            raise NotUnderstood(f"A read seems to have failed in the column {column.title}. Write XXXX for that.")
        if any(len(digits_of(number)) > 1 for number in numbers_in(cell)):
            raise NotUnderstood(f"The column {column.title} may hold values. Write them in hex, with 0x.")
        return False
