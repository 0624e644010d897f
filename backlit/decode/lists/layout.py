"""The layout of a list's line: which registers it gives, and what its other words say of them.

A line counts only if each of its numbers is accounted for. Otherwise it is left to be reported as unread.
"""

import re
from typing import NamedTuple

from backlit.decode.events import Kind
from backlit.decode.lists.entries import READ_WORDS, WRITE_WORDS, EntryFinder, ListEntry, Scan
from backlit.decode.lists.spelling import FILLERS, DeviceMention, plain_words, split_device
from backlit.decode.lists.values import digits_of
from backlit.decode.reader import Context, NotUnderstood
from backlit.decode.text.words import is_marked_as_hex, numbers_in

_NO_PLAIN_VALUE = re.compile(
    r"""<\w[^>]*[=/]                    # markup
    | "\s*:\s*\d+\s*(?:[,}]|$)          # JSON, whose numbers are decimal
    | \de\+\d                           # a cell that a spreadsheet has mangled
    | [|&!=]= | \s[<>&]\s               # an operator
    | \b(?:expect|default|should|want|mask) | \b(?:if|when|unless|until|would|not)\b
    | \b(?:dec|decimal|bin|binary|oct|octal)\b""",
    re.VERBOSE,
)
_SHORT_NAME = re.compile(r"\b([a-z]+)(?=\s*[=:]\s*0x)")
_UNIT = re.compile(r"%|[mku]?(?:v|a|s|hz)")
_TIME_OF_DAY = re.compile(r"\s*[12]?\d:[0-5]\d\s*")
_AS_REGMAP_PRINTS = re.compile(r"\s*[0-9a-f]+: [0-9a-f]+\s*")


class Layout(NamedTuple):
    entries: list[ListEntry]
    labels: list[str]
    """For each entry, which of several dumps it may belong to."""
    kind: Kind
    device: DeviceMention
    guesses: list[str]
    """What each shortened name was taken for."""
    has_remark: bool
    is_from_tool: bool
    """Whether it is laid out as regmap prints, which may list addresses that have no register."""
    is_in_code: bool


class LayoutFinder:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._names = context.names
        self._finder = EntryFinder(context.chip, context.names)
        self._digits = context.chip.bus.register_bits // 4

    def layout_of(self, text: str, is_system_log: bool) -> Layout | None:
        """`text` is in lower case, and has no log's prefix."""
        device, text = split_device(text)
        text, guesses = self._with_full_names(text)
        words = plain_words(text)
        may_be_of_any_device = is_system_log and device.address is None
        needs_names = may_be_of_any_device and not any(map(self._names.means_the_chip, words))
        scan = self._finder.scan(words, needs_names)
        kind = _kind(scan) if scan.entries and self._is_whole_line(text, scan) else None
        if kind is None:
            return None
        if self._digits > 2 and _TIME_OF_DAY.fullmatch(text):
            raise NotUnderstood("It may be a time of day. Write a value with 0x, or with all its digits.")
        if device.address is not None:
            device = device._replace(address=self._context.own_address(device.address) or device.address)
        return Layout(
            scan.entries,
            self._labels(scan),
            kind,
            device,
            guesses,
            has_remark=bool(scan.rest) or "(" in text,
            is_from_tool=bool(_AS_REGMAP_PRINTS.fullmatch(text)),
            is_in_code="{" in text and '"' not in text,
        )

    def is_filler(self, word: str) -> bool:
        return word in FILLERS or self._finder.is_neutral(word)

    def _labels(self, scan: Scan) -> list[str]:
        if _are_side_by_side(scan.entries):
            return [f"Column {number}" for number, _ in enumerate(scan.entries, 1)]
        return [" ".join(word for word in scan.lead if not self._finder.is_neutral(word))] * len(scan.entries)

    def _with_full_names(self, text: str) -> tuple[str, list[str]]:
        """Firmware shortens names, as in BOOST=0x0020. One such word alone may mean anything."""
        if text.count("0x") < 2:
            return text, []
        short_names = [word for word in _SHORT_NAME.findall(text) if not self._names.register(word)]
        full_names = {word: register.name for word in short_names if (register := self._names.abbreviated(word))}
        if len(full_names) < 2:
            return text, []
        guesses = [f"{word.upper()} is taken for {name}" for word, name in full_names.items()]
        return _SHORT_NAME.sub(lambda found: full_names.get(found[1], found[1]).lower(), text), guesses

    def _is_whole_line(self, text: str, scan: Scan) -> bool:
        """Whether the entries are all the data that the line holds, and are what they seem."""
        if _NO_PLAIN_VALUE.search(text) or not _are_apart(text, scan.entries):
            return False
        prose = [word for word in scan.lead + scan.rest if not self._finder.is_neutral(word)]
        if not prose:
            return True
        if any(map(self._names.means_another_device, scan.lead)):
            return False
        if not all(map(self._is_credible_amid_prose, scan.entries)):
            return False
        is_a_quantity = bool(scan.rest) and bool(_UNIT.fullmatch(scan.rest[0]))
        if is_a_quantity and not is_marked_as_hex(scan.entries[-1].value):
            return False
        # A remark may have one digit of its own, as in "board 2".
        other_digits = "".join(numbers_in(" ".join(prose)))
        # Beside a register's or a field's name, even one digit may be its value.
        return len(other_digits) <= (0 if any(map(self._names.is_like_a_name, prose)) else 1)

    def _is_credible_amid_prose(self, entry: ListEntry) -> bool:
        """Unlike "12 3 of them", or "a 1234 board"."""
        is_plainly_hex = is_marked_as_hex(entry.value) or len(entry.value) == self._digits
        return is_plainly_hex and not entry.address.isalpha()


def _kind(scan: Scan) -> Kind | None:
    """None for a line that speaks of both writing and reading."""
    before = {part for word in scan.lead for part in word.split("_")}
    after = set(scan.rest)
    is_all_of_the_rest = len(scan.rest) == 1
    has_several_accesses = len(scan.entries) > 1
    words = before | after if is_all_of_the_rest or has_several_accesses else before
    says_read = not READ_WORDS.isdisjoint(words)
    says_write = not WRITE_WORDS.isdisjoint(words)
    if says_write and (says_read or "after" in words):
        return None
    if says_write:
        return "write"
    return "dump" if says_read else "bare"


def _are_side_by_side(entries: list[ListEntry]) -> bool:
    return len(entries) > 1 and all(entry.register == entries[0].register for entry in entries)


def _are_apart(text: str, entries: list[ListEntry]) -> bool:
    """Bare addresses need a sign each, or "04 A3 0A 00" would pass for two entries."""
    if len(entries) == 1 or all(entry.name for entry in entries):
        return True
    has_signs = text.count("=") + text.count(":") >= len(entries)
    is_of_words = all(len(digits_of(entry.value)) > len(digits_of(entry.address)) for entry in entries)
    return has_signs or (is_of_words and _are_side_by_side(entries))
