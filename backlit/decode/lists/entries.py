"""Find the registers and their values among the words of a line.

An entry is a register's name, its address or both, and then a value. A name with an underscore is known anywhere in a
line, and so is an address after the word "reg". A bare address, or a name that is an ordinary word, must come before
any prose.
"""

import re
from typing import NamedTuple

from backlit.decode.reader import NotUnderstood
from backlit.decode.text.names import Names
from devices.description.model import Chip

ADDRESS_MARK = "@"
"""Stands before an address in place of the word "reg"."""
READ_WORDS = frozenset(("read", "reads", "readback", "rd", "r"))
WRITE_WORDS = frozenset(("write", "writes", "writing", "written", "wrote", "wr", "w", "set"))
_LOG_LEVELS = frozenset(("debug", "dbg", "info", "inf", "warn", "warning", "wrn", "error", "err"))
_NO_PROSE = READ_WORDS | WRITE_WORDS | _LOG_LEVELS
# Words such as "bad" and "dec" are hex too, and a year has four digits.
_ADDRESS = re.compile(r"@?(?:0x([0-9a-f]{1,8})|([0-9a-f]{1,2}|\d[0-9a-f]{2}|0[0-9a-f]{3,7})h?)")
_VALUE = re.compile(r"0x[0-9a-f]{1,16}|[0-9a-f]{1,18}h?|(?:0x)?x{2,8}h?")
_MOST_WORDS_IN_A_NAME = 4


class ListEntry(NamedTuple):
    register: int
    name: str
    address: str
    """These two are as written. Either may be empty."""
    value: str


class Scan(NamedTuple):
    entries: list[ListEntry]
    lead: list[str]
    """The words before the first entry."""
    rest: list[str]
    """The other words that are in no entry."""


def _address_in(word: str) -> int | None:
    match = _ADDRESS.fullmatch(word)
    return int(match[1] or match[2], 16) if match else None


class EntryFinder:
    def __init__(self, chip: Chip, names: Names) -> None:
        self._names = names
        self._digits = chip.bus.register_bits // 4

    def scan(self, words: list[str], needs_names: bool) -> Scan:
        """`needs_names` is for a line that may be about any device, where an address alone shows nothing."""
        scan = Scan([], [], [])
        has_prose = False
        position = 0
        while position < len(words):
            word = words[position]
            is_marked = word[0] == ADDRESS_MARK and not needs_names
            may_start_an_entry = not has_prose or is_marked or "_" in word
            found = self._entry_at(words[position:], is_in_prose=has_prose) if may_start_an_entry else None
            if found:
                entry, length = found
                scan.entries.append(entry)
                position += length
                continue
            (scan.rest if scan.entries else scan.lead).append(word)
            has_prose = has_prose or not self.is_neutral(word)
            position += 1
        return scan

    def is_neutral(self, word: str) -> bool:
        """Whether a word leaves what follows it a plain list."""
        return word in _NO_PROSE or self._names.means_the_chip(word)

    def _entry_at(self, words: list[str], is_in_prose: bool) -> tuple[ListEntry, int] | None:
        """The entry that these words begin with, and how many words it has."""
        address = _address_in(words[0])
        if address is not None:
            return self._entry_by_address(address, words)
        for length in range(1 if is_in_prose else min(_MOST_WORDS_IN_A_NAME, len(words) - 1), 0, -1):
            name = "_".join(words[:length])  # prose has spaces for a name's underscores
            if register := self._names.register(name):
                return self._entry_by_name(register.address, name, words, length)
        return None

    def _entry_by_address(self, address: int, words: list[str]) -> tuple[ListEntry, int] | None:
        written = words[0].removeprefix(ADDRESS_MARK)
        register = self._names.register(words[1]) if len(words) > 2 else None
        if register and self._is_value(words[2]):
            if address not in (register.address, register.address & 0xFF):
                raise NotUnderstood("Its name and its address disagree.")
            return ListEntry(register.address, words[1], written, words[2]), 3
        if len(words) > 1 and self._is_value(words[1]):
            return ListEntry(address, "", written, words[1]), 2
        return None

    def _entry_by_name(self, register: int, name: str, words: list[str], length: int) -> tuple[ListEntry, int] | None:
        first, second = [*words[length : length + 2], "", ""][:2]
        if _address_in(first) in (register, register & 0xFF) and self._is_value(second):
            return ListEntry(register, name, first.removeprefix(ADDRESS_MARK), second), length + 2
        return (ListEntry(register, name, "", first), length + 1) if self._is_value(first) else None

    def _is_value(self, word: str) -> bool:
        """Letters alone count only with a register's or a byte's number of digits, since "bad" is hex too."""
        if word.isalpha() and len(word.removesuffix("h")) not in (2, self._digits):
            return False
        return bool(_VALUE.fullmatch(word))
