"""The names by which people and their source code call a chip, its registers, and other things."""

import re
from collections import defaultdict
from difflib import get_close_matches
from functools import lru_cache

from devices.description.model import Chip, Register

# A driver puts its chip's name, or a word for "register", around the datasheet's name.
_PREFIXES = re.compile(r"(?:(?:[a-z]{2,4}\d{3,4}[\dx][a-z]?(?:_q1)?|reg|register|addr|bl|backlight)_)*")
_SUFFIXES = ("_reg", "_register", "_addr", "_address", "_offset")
_PART_NUMBER = re.compile(r"[a-z]{2,4}(?:\d[a-z]*){3,}")
_OTHER_DEVICES = re.compile(
    r"pmic|pmu|touch|sensor|imu|rtc|eeprom|flash|codec|audio|cam|phy|serdes|des|ser|"
    r"(?:gpio|spi|uart|mmc|usb|can|adc|dac|tim|timer)\d*|serial|digital|analog|pin"
)


def _without_one_letter(name: str) -> set[str]:
    return {name[:index] + name[index + 1 :] for index in range(len(name))}


class Names:
    """Every name is given in lower case."""

    def __init__(self, chip: Chip) -> None:
        self._chip = chip
        self.chip_pattern = rf"{re.escape(chip.id[:5])}|b(?:acklight|(?<![a-z]b)(?:l|kl|klt|lu)(?![a-z]))"
        """Finds the chip in a lower-case text, as in lp8866_irq or bl."""
        self._chip_words = re.compile(self.chip_pattern)
        self._registers: dict[str, Register] = {}
        self._by_only_field: dict[str, Register] = {}
        self._fields = {name.lower() for field in chip.fields.values() for name in (field.name, *field.aliases)}
        for register in chip.registers.values():
            for name in (register.name, *register.aliases):
                self._registers[name.lower()] = register
            # Where the field does not start at bit 0, its code and the register's word are two numbers.
            if len(register.fields) == 1 and register.fields[0].low == 0:
                for name in (register.fields[0].name, *register.fields[0].aliases):
                    self._by_only_field[name.lower()] = register
        self.name_endings = {name.rpartition("_")[2] for name in (*self._registers, *self._by_only_field)}
        """Every register's name ends in one of these."""
        self._slips = {slip for name in self._registers for slip in (name, *_without_one_letter(name))}
        """Each register's name, also with any one letter missing."""
        self._starts_and_ends = {part for name in self._registers for part in (name[:4], name[-4:])}
        self._abbreviations = self._find_abbreviations()
        self._plain = lru_cache(maxsize=4096)(self._without_additions)  # the same few names come in every line

    def _find_abbreviations(self) -> dict[str, Register]:
        """A fault register's first word, or else a read-out's, where no other of its kind begins so."""
        fault_registers = self._chip.registers_of(self._chip.fault_fields)
        by_first_word: dict[str, set[Register]] = defaultdict(set)
        for name, register in self._registers.items():
            if "_" in name:
                by_first_word[name.partition("_")[0]].add(register)
        found = {}
        for word, fitting in by_first_word.items():
            candidates = fitting.intersection(fault_registers) or {register for register in fitting if register.live}
            if len(candidates) == 1:
                found[word] = candidates.pop()
        return found

    def _without_additions(self, name: str) -> str:
        """Without what a driver has put around it."""
        if "_" not in name or name in self._registers or name in self._fields:
            return name
        if prefixes := _PREFIXES.match(name):
            name = name[prefixes.end() :]
        if name.endswith(_SUFFIXES) and name not in self._registers and name not in self._fields:
            return name.rpartition("_")[0]
        return name

    def register(self, name: str) -> Register | None:
        """By its own name, an alias, or the name of its only field."""
        name = self._plain(name)
        return self._registers.get(name) or self._by_only_field.get(name)

    def is_field(self, name: str) -> bool:
        return self._plain(name) in self._fields

    def is_register(self, name: str) -> bool:
        return self._plain(name) in self._registers

    def is_like_a_name(self, word: str) -> bool:
        """A register's or a field's name, or a register's with one slip. Words such as MODE are more often prose."""
        if "_" not in word:
            return False
        name = self._plain(word)
        if name in self._fields or name in self._slips:
            return True
        may_have_one_slip = name[:4] in self._starts_and_ends or name[-4:] in self._starts_and_ends
        return may_have_one_slip and not self._slips.isdisjoint(_without_one_letter(name))

    def nearest(self, name: str) -> str:
        """The register whose name this may be a misspelling of."""
        matches = get_close_matches(name[:80], self._registers, n=1, cutoff=0.8)
        return matches[0].upper() if matches else ""

    def abbreviated(self, word: str) -> Register | None:
        """The register that firmware may mean by a word such as BOOST."""
        return self._abbreviations.get(word)

    def means_the_chip(self, word: str) -> bool:
        return bool(self._chip_words.search(word))

    def means_another_device(self, word: str) -> bool:
        """Such as tps65219_write, or pmic."""
        if self.means_the_chip(word):
            return False
        return any(_PART_NUMBER.fullmatch(part) or _OTHER_DEVICES.fullmatch(part) for part in word.split("_"))
