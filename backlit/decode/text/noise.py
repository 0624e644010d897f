"""Tell prose, prompts and titles from data that no reader took. When in doubt, a line is data."""

import re
import unicodedata
from itertools import pairwise

from backlit.decode.text.names import Names
from devices.description.model import Chip

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# Numbers that are recognisably neither an address nor a value.
_OTHER_NUMBERS = re.compile(
    rf"""(?<![\w.])(?:
        (?:19|20)\d\d[-/.]\d\d?[-/.]\d\d?t? | \d\d?[-/.]\d\d?[-/.](?:19|20)?\d\d(?!\w)  # dates
      | (?:\d\d?[ .-]+{_MONTH}|{_MONTH}[ .]+\d\d?)(?:[ ,.-]+(?:19|20)\d\d)?(?!\w)
      | (?:{_MONTH}|copyright|\(c\)|©|in|since)[ ,]+(?:19|20)\d\d(?!\w)
      | [012]?\d:[0-5]\d(?::[0-5]\d(?:[.,]\d+)?|\ ?[ap]m)(?!\w)                         # times of day
      | (?<=at\ )[012]?\d:[0-5]\d(?!\w)
      | \d+(?:[.,]\d+)?\ ?(?:%|°c?|[kmμun]?(?:v|hz|Ω|ω|ohms?|w|s)|[mμu]a|[μun][hf]|k|-?bits?|-?bytes?)(?!\w)  # units
      | v?\d+(?:\.\d{{1,3}}|\.\d{{5,}})+(?:-\d+)?[a-z]?(?!\w)                             # versions, decimals
      | (?<=[\[!^])0-9                                                                  # a shell's pattern
      | i[2²]c-\d+(?:-[0-7][0-9a-f](?!\w))? | \d+-00[0-7][0-9a-f](?!\w)                    # Linux's buses and devices
      | [a-z]{{2,4}}\d{{3}}[\dx][a-z]*(?:-q[1t])?(?!\w)                                   # chips
    ) | https?://\S+ | \w+@[\w.-]+(?=[: ])""",
    re.VERBOSE,
)
_WORD = re.compile(r"\b(?!(?:is|was|reads|holds)\b)[a-z0-9_]+", re.ASCII)
_NUMBER = re.compile(r"(?:0?x|reg_?|r|h|addr|val)?([0-9a-f]+)(?:h|u|ul)?")
_HEX_WORDS = re.compile(r"ff|aa|cc|ee|(?!beef|face|fade|feed|dead|deaf|cafe|babe|bead|deed|aced)[a-f]{4}")
_DATA_WORDS = re.compile(
    r"\b(?:reg|regs|register|val|value|data|read|reads|returns?|returned|stat)\b|status|(?<!de)fault"
)
_ROW_START = re.compile(r"\W*([0-9a-f]{2})\s*(?:[,;:=\t|]|-\s)\s*\w")
_ADDRESS_WORDS = re.compile(r"\b(?:at|addr|address|slave|device|chip)\b")
_COMMENT = re.compile(r"\s*(?:#|//|/\*|\*\s|;\s*[^\s;]+(?:\s|$)|<!--|--\s|rem\s)")
_STAMP = re.compile(r"\s*(?:\[\s*\d+\.\d+\]|\[?(?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d[.,\d]*\]?)")
_OWN_FIELD_LINE = re.compile(r"#   (\w+) {2,}\S")


def folded(text: str) -> str:
    """Lower case, with full-width signs as plain ones."""
    return (text if text.isascii() else unicodedata.normalize("NFKC", text)).lower()


def without_stamp(line: str) -> str:
    """Without the time that a kernel's log or a terminal puts before it."""
    stamp = _STAMP.match(line)
    return line[stamp.end() :] if stamp else line


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line.lower()))


def _is_number(word: str) -> bool:
    if word.startswith("0x") or _HEX_WORDS.fullmatch(word):
        return True
    return bool(_NUMBER.fullmatch(word)) and any(map(str.isdigit, word))


def numbers_in(text: str) -> list[str]:
    """The words that could be an address or a value."""
    return [word for word in _WORD.findall(_OTHER_NUMBERS.sub(" ", folded(text))) if _is_number(word)]


def _hex(word: str) -> int | None:
    match = _NUMBER.fullmatch(word)
    return int(match[1], 16) if match else None


def _is_marked(word: str) -> bool:
    return word.startswith("0x") or (word.endswith("h") and len(word) > 2)


class Noise:
    def __init__(self, chip: Chip, names: Names, addresses: frozenset[int]) -> None:
        self._chip, self._names = chip, names
        self._addresses = addresses | {address << 1 | bit for address in addresses for bit in (0, 1)}
        self._fault_registers = {field.address for field in chip.fault_fields}

    def may_hold_data(self, line: str) -> bool:
        if (own := _OWN_FIELD_LINE.match(line)) and own[1] in self._chip.fields and "0x" not in line:
            return False  # `backlit dump` explains each register below it
        text = _OTHER_NUMBERS.sub(" ", folded(line))
        words = _WORD.findall(text)
        numbers = [word for word in words if _is_number(word)]
        if any(map(self._is_name, words)) and any(self._is_mangled_number(word) or word in numbers for word in words):
            return True
        if not numbers:
            return False
        if self._gives_only_bus_addresses(numbers, text):
            return False
        if (row := _ROW_START.match(text)) and _hex(row[1]) in self._chip.registers:
            return True
        if any(self._is_a_pair(first, second) for first, second in pairwise(words)):
            return True
        values = [word for word in numbers if self._is_like_a_value(word)]
        if any(map(_is_marked, numbers)) or (values and len(numbers) > 1):
            return True
        others = [word for word in words if word not in numbers]
        if _DATA_WORDS.search(text.replace("_", " ")):
            return bool(values) or len(numbers) > 1 or any(map(self._is_mangled_number, others))
        if values:  # alone, or behind something that may be a mistyped address or name
            return not others or (len(others) == 1 and not others[0].isalpha()) or len(values[0]) > 7
        return (len(numbers) > 1 and not others) or any(map(self._is_mangled_number, others))

    def _is_name(self, word: str) -> bool:
        """Plain words such as MODE and STATE are names too, but far more often prose."""
        if "_" not in word:
            return False
        return bool(self._names.register(word) or self._names.is_field(word) or self._names.nearest(word))

    def _is_like_a_value(self, word: str) -> bool:
        word = word.rstrip("ul")  # C's suffixes
        return len(word) > 2 or (len(word) == 2 and (word[0] == "0" or not word.isdigit()))

    def _is_a_pair(self, first: str, second: str) -> bool:
        if not _is_number(second):
            return False
        is_address = len(first) > 1 and _is_number(first) and _hex(first) in self._chip.registers
        return (is_address and len(second) > 1) or self._names.is_register(first)

    def _is_mangled_number(self, word: str) -> bool:
        """Such as 05I0, with a letter for a digit."""
        return len(word) == 4 and sum(map(str.isdigit, word)) >= 2 and bool(re.fullmatch(r"[0o][0-9a-z]{3}", word))

    def _gives_only_bus_addresses(self, numbers: list[str], text: str) -> bool:
        long = [word for word in numbers if len(word) > 1]
        if not long or not all(_is_marked(word) and len(word) <= 4 for word in long):
            return False
        if not re.search(r"[g-z]{2}", text) and not any(map(str.isalpha, _WORD.findall(text))):
            return False
        if _DATA_WORDS.search(text):
            return False
        are_the_chips = all(_hex(word) in self._addresses for word in long)
        return are_the_chips or (len(numbers) == 1 and bool(_ADDRESS_WORDS.search(text)))

    def mentions_fault(self, remark: str) -> bool:
        """Whether a remark beside data that was read gives a fault register and a value other than zero."""
        words = _WORD.findall(_OTHER_NUMBERS.sub(" ", folded(remark)))
        for index, word in enumerate(words):
            address = self._address_in(word)
            later = (other for other in words[index + 1 : index + 4] if _is_number(other))
            if address in self._fault_registers and any(self._is_like_a_value(w) and _hex(w) for w in later):
                return True
        return False

    def _address_in(self, word: str) -> int | None:
        if "_" in word and (register := self._names.register(word)):
            return register.address
        return _hex(word) if len(word) > 1 and _is_number(word) else None

    def statement(self, comment: str) -> tuple[int, int] | None:
        """The register and the word, if a comment is of the form `NAME = 0x1234` with no other data."""
        match = re.match(r"\W*(\w+) *= *0x([0-9a-f]+)\b(.*)", comment.lower())
        register = self._names.register(match[1]) if match else None
        if match is None or register is None or self.mentions_fault(match[3]):
            return None
        return register.address, int(match[2], 16)

    def hint(self, line: str) -> str:
        """What to change in a line that may hold data."""
        if re.search(r"\de\+\d", line.lower()):
            return "A spreadsheet took the hex value for a number. Keep that column as text."
        for word in _WORD.findall(folded(line))[:4]:
            if "_" in word and not self._names.register(word):
                if self._names.is_field(word):
                    return f"{word.upper()} is a field; give its whole register."
                if nearest := self._names.nearest(word):
                    return f"Did you mean the register {nearest}?"
        return "A line holds one address or register name, and one value in hex."
