"""The names by which people and their source code call a chip's registers."""

import re
from difflib import get_close_matches

from devices.description.model import Chip, Register

# A driver puts its chip's name, or a word for "register", around the datasheet's name.
_PREFIX = re.compile(r"(?:[A-Z]{2,4}\d{3}[\dX][A-Z]?(?:_Q1)?|REG|REGISTER|ADDR|BL|BACKLIGHT)_")
_SUFFIX = re.compile(r"_(?:REG|REGISTER|ADDR|ADDRESS|OFFSET)$")


class Names:
    def __init__(self, chip: Chip) -> None:
        self._registers: dict[str, Register] = {}
        self._only_fields: dict[str, Register] = {}
        self._fields = {name.upper() for field in chip.fields.values() for name in (field.name, *field.aliases)}
        for register in chip.registers.values():
            self._registers |= dict.fromkeys(map(str.upper, (register.name, *register.aliases)), register)
            # Where the field does not start at bit 0, its code and the register's word are two numbers.
            if len(register.fields) == 1 and (field := register.fields[0]).low == 0:
                self._only_fields |= dict.fromkeys(map(str.upper, (field.name, *field.aliases)), register)

    def _spellings(self, name: str) -> list[str]:
        spellings = [name.upper()]
        while "_" in spellings[-1] and (prefix := _PREFIX.match(spellings[-1])):
            spellings.append(spellings[-1][prefix.end() :])
        return [*spellings, _SUFFIX.sub("", spellings[-1])]

    def register(self, name: str) -> Register | None:
        """By its own name, an alias, or the name of its only field."""
        for spelling in self._spellings(name):
            if register := self._registers.get(spelling) or self._only_fields.get(spelling):
                return register
        return None

    def is_field(self, name: str) -> bool:
        return any(spelling in self._fields for spelling in self._spellings(name))

    def is_register(self, name: str) -> bool:
        return any(spelling in self._registers for spelling in self._spellings(name))

    def nearest(self, name: str) -> str:
        """The register whose name this may be a misspelling of."""
        return next(iter(get_close_matches(name[:80].upper(), self._registers, n=1, cutoff=0.8)), "")
