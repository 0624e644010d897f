"""Tell prose, prompts and titles from data that no reader took. When in doubt, a line is data.

A line is data for any of five reasons, which `Noise.reason` names. In a log, most lines are about other things and
many hold hex numbers, so there only the first two count, unless the line mentions the chip.
"""

import re
from itertools import pairwise, product

from backlit.decode.text.names import Names
from backlit.decode.text.words import all_words, as_hex, folded, is_marked_as_hex, is_number, split_log_line, words_in
from devices.description.model import Chip

_LINKING_WORDS = frozenset(("is", "was", "reads", "holds"))
_REGISTER_WORDS = frozenset(
    ("reg", "regs", "register", "val", "value", "data", "read", "reads", "stat", "returns", "returned")
)
_STARTS_LIKE_AN_ACCESS = re.compile(r"\W*(?:(?:0x)?[0-9a-f]+h?\b|re[ag])")
_NAME_OF_A_BUS = re.compile("i2c|smbus|regmap")
_WORD_WITH_UNDERSCORE = re.compile(r"\b[a-z0-9]*_\w*")
_ADDRESS_PREFIXES = ("", "0x", "x", "h", "r", "reg", "reg_", "reg0x", "addr")
_DEVICE_WORDS = frozenset(("at", "addr", "address", "slave", "device", "chip"))
_NOT_DECIMAL = re.compile(r"0\w|(?!\d+[ul]*$)\w\w")
"""A leading zero, or a longer word that is not digits with C's suffixes u and l."""
_ROW_START = re.compile(r"\W*([0-9a-f]{2})\s*(?:[,;=\t|]|:(?!\d\d\b\S)|-\s)\s*\w")
_TROUBLE = re.compile(r"(?<!de)fault|over|under|short|open|thermal|fail|error|nack|time[ d]*out")
_FAULT_IN_WORDS = re.compile(
    r"(?<!no )\b(?:(?:open|short|shorted)[ -](?:led|string|circuit)|over[ -]?(?:temp|heat|volt|curr)|under[ -]?volt"
    r"|thermal shutdown)"
)
_FAILED_READ = re.compile(r"\b(?:nac?k\w*|time[ -]?out|timed out|eio|read (?:fail|error)\w*|failed\W*$)")
# A search for plain letters is several times quicker, and spares most lines the two patterns above.
_MAY_BE_A_FAULT = re.compile("open|short|over|under|thermal")
_MAY_BE_A_FAILURE = re.compile("nak|nack|time|eio|fail|error")
_LONGEST_PIN_NAME = 4
"""Without its suffix, a fault bit such as ISET_STATUS or MODE_STATUS is only a pin."""
_REACH = 3
"""In a remark, how many words after a register its value may stand."""


def _registers_by_spelling(chip: Chip) -> dict[str, int]:
    """Every way to write a register's address that is longer than one digit, and its plain name."""
    spellings = {register.name.lower(): address for address, register in chip.registers.items()}
    for address, prefix, width, suffix in product(chip.registers, _ADDRESS_PREFIXES, (1, 2, 3, 4, 8), ("", "h", "u")):
        word = f"{prefix}{address:0{width}x}{suffix}"
        if len(word) > 1 and is_number(word):
            spellings[word] = address
    return spellings


def _names_of_fault_bits(chip: Chip, names: Names) -> set[str]:
    """Also without their suffix, as in BSTOVPH for BSTOVPH_STATUS."""
    bits = [field.name.lower() for field in chip.fault_fields if not names.is_register(field.name.lower())]
    stems = [re.sub("_stat(?:us)?$", "", name) for name in bits]
    return {*bits, *(stem for stem in stems if len(stem) > _LONGEST_PIN_NAME)}


def _pattern_for_chip(names: Names, addresses: frozenset[int]) -> re.Pattern[str]:
    """Finds the chip by its name, as a Linux device such as 1-002a, or by its address soon after "i2c"."""
    own = "|".join(f"{address:02x}" for address in sorted(addresses))
    return re.compile(rf"{names.chip_pattern}|-00(?:{own})\b|i2c.{{0,20}}\b(?:0x)?(?:{own})\b")


class Noise:
    def __init__(self, chip: Chip, names: Names, addresses: frozenset[int]) -> None:
        self._chip = chip
        self._names = names
        with_8_bits = {address << 1 | read_bit for address in addresses for read_bit in (0, 1)}
        self._own_addresses = addresses | with_8_bits
        self._fault_registers = {field.address for field in chip.fault_fields}
        self._mention_of_the_chip = _pattern_for_chip(names, self._own_addresses)
        self._registers = _registers_by_spelling(chip)
        self._fault_names = _names_of_fault_bits(chip, names)
        self._fault_spellings = {word for word, address in self._registers.items() if address in self._fault_registers}

    def is_foreign_log_line(self, line: str) -> bool:
        """Whether a line is from a system's log, and plainly about something else. Such lines come by the thousand."""
        parts = split_log_line(line)
        if not parts.is_system_log:
            return False
        text = parts.text
        if _STARTS_LIKE_AN_ACCESS.match(text) or _NAME_OF_A_BUS.search(text) or self._mention_of_the_chip.search(text):
            return False
        return not (self._has_a_name(text) or self.gives_fault_bits(text))

    def may_hold_data(self, line: str) -> bool:
        return bool(self.reason(line))

    def reason(self, line: str) -> str:
        """Why a line may hold data, or nothing."""
        parts = split_log_line(line)
        text = parts.text
        is_foreign = parts.is_logged and not self._mention_of_the_chip.search(text)
        # Leaving out dates and quantities is slow, and most prose is no data even with them.
        if not self._reason(text, all_words(text), is_foreign):
            return ""
        return self._reason(text, words_in(text), is_foreign)

    def _reason(self, text: str, words: list[str], is_foreign: bool) -> str:
        numbers = list(filter(is_number, words))
        if not numbers:
            return ""
        if self._has_a_name(text):
            return "a name and a number"
        registers = self._registers_with_values(words, numbers)
        # A zero cannot hide a fault, so only other values count here.
        if any(address in self._fault_registers and as_hex(value) for address, value in registers):
            return "a fault register and a value"
        in_hex = list(filter(_NOT_DECIMAL.match, numbers))
        if is_foreign or (in_hex and self._gives_only_bus_addresses(text, words, numbers)):
            return ""
        row = _ROW_START.match(text)
        if registers or (row and as_hex(row[1]) in self._chip.registers):
            return "an address and a value"
        # A short one such as 2b or 05 counts only beside another number, since it may be a board's revision.
        if in_hex and (len(numbers) > 1 or len(in_hex[0]) > 2):
            return "a number in hex"
        may_be_values = len(numbers) > 1 or len(numbers[0]) > 2 or bool(in_hex)
        if may_be_values and (len(words) == len(numbers) or _speaks_of_registers(text, words)):
            return "numbers alone, or with talk of registers"
        return ""

    def _has_a_name(self, text: str) -> bool:
        return "_" in text and any(map(self._names.is_like_a_name, _WORD_WITH_UNDERSCORE.findall(text)))

    def _registers_with_values(self, words: list[str], numbers: list[str]) -> list[tuple[int, str]]:
        """Each register whose address or name has a number after it."""
        if self._registers.keys().isdisjoint(words):
            return []
        pairs = pairwise(word for word in words if word not in _LINKING_WORDS)
        with_numbers = [(first, second) for first, second in pairs if first in self._registers and second in numbers]
        # One digit is a value only after a name. After an address it is more often prose, as in "12 5 V boards".
        return [(self._registers[first], value) for first, value in with_numbers if len(value) > 1 or first.isalpha()]

    def _gives_only_bus_addresses(self, text: str, words: list[str], numbers: list[str]) -> bool:
        """As in "the chip is at 0x2A on bus 1"."""
        addresses = [number for number in numbers if len(number) > 1]
        are_bytes = all(is_marked_as_hex(word) and len(word) <= 4 for word in addresses)
        if not are_bytes or len(words) == len(numbers) or _speaks_of_registers(text, words):
            return False
        if all(as_hex(word) in self._own_addresses for word in addresses):
            return True
        return len(numbers) == 1 and not _DEVICE_WORDS.isdisjoint(words)

    def tells_of_a_fault(self, line: str) -> bool:
        """Whether prose names a fault, or the chip's driver logs trouble in words."""
        parts = split_log_line(line)
        text = parts.text
        if self._names_a_fault_bit(text):
            return True
        if parts.is_logged:
            return bool(_TROUBLE.search(text) and self._mention_of_the_chip.search(text))
        return _describes_a_fault(text)

    def speaks_against_a_zero(self, line: str) -> bool:
        """Whether the words on a line of a list tell of a failed read or of a fault."""
        text = split_log_line(line).text
        return _tells_of_a_failed_read(text) or _describes_a_fault(text) or self._names_a_fault_bit(text)

    def _names_a_fault_bit(self, text: str) -> bool:
        return not self._fault_names.isdisjoint(all_words(text))

    def is_data_in_comment(self, comment: str, is_beside_data: bool) -> bool:
        """A comment beside data often repeats or explains its numbers, so there only a fault counts."""
        return self.gives_fault_bits(comment) if is_beside_data else self.may_hold_data(comment)

    def gives_fault_bits(self, remark: str) -> bool:
        """Whether a remark beside data that was read gives a fault register and a value other than zero."""
        text = folded(remark)
        if "_" not in text and self._fault_spellings.isdisjoint(all_words(text)):
            return False
        words = words_in(text)
        for index, word in enumerate(words):
            values = filter(is_number, words[index + 1 : index + 1 + _REACH])
            if self._is_a_fault_register(word) and any(len(value) > 1 and as_hex(value) for value in values):
                return True
        return False

    def _is_a_fault_register(self, word: str) -> bool:
        if "_" in word and (register := self._names.register(word)):
            return register.address in self._fault_registers
        return word in self._fault_spellings and not word.isalpha()


def _describes_a_fault(text: str) -> bool:
    return bool(_MAY_BE_A_FAULT.search(text) and _FAULT_IN_WORDS.search(text))


def _tells_of_a_failed_read(text: str) -> bool:
    return bool(_MAY_BE_A_FAILURE.search(text) and _FAILED_READ.search(text))


def _speaks_of_registers(text: str, words: list[str]) -> bool:
    if "status" in text or text.count("fault") > text.count("default"):
        return True
    return not _REGISTER_WORDS.isdisjoint(all_words(text.replace("_", " ")) if "_" in text else words)
