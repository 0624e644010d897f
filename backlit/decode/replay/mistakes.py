"""What a write does to a register, and the host's mistakes in it."""

from collections.abc import Iterator

from backlit.decode.replay.plausibility import swapped
from devices.description.model import Chip, Register


class WriteRules:
    """Those of one register."""

    def __init__(self, chip: Chip, register: Register) -> None:
        self._chip = chip
        self._register = register
        self._is_writable = bool(register.mask_of("rw", "status", "command"))
        self._with_write_codes = [field for field in register.settings if field.has_write_codes]
        """The settings that are written with other codes than they read back."""
        plain = [field for field in register.settings if not field.has_write_codes]
        # A field that names some of its codes, but not all, has reserved ones.
        self._with_reserved_codes = [field for field in plain if 0 < len(field.codes) <= field.maximum]
        self._faults = [(field, chip.fields[field.clear]) for field in register.fields if field.access == "status"]
        self._taken_as_written = sum(field.mask for field in plain)
        if register.settings:
            self._taken_as_written |= register.reserved_mask
        has_rules = register.reserved_mask or self._with_write_codes or self._with_reserved_codes or self._faults
        self._takes_any_word = self._is_writable and not has_rules

    def effect(self, word: int) -> tuple[int, int]:
        """The mask of the bits that a write decides, and what those read back as."""
        mask = self._taken_as_written
        bits = word & mask
        for field in self._with_write_codes:
            code = field.after_write(field.extract(word))
            if code is not None:
                mask |= field.mask
                bits = field.insert(bits, code)
        for status, clear in self._faults:
            if word & status.mask and word & clear.mask:
                mask |= status.mask
        return mask, bits

    def mistakes(self, word: int, before: int) -> list[str]:
        """`before` is what the register held, as far as its reserved bits go."""
        if self._takes_any_word:
            return []
        register = self._register
        found = list(self._mistakes(word, before))
        if not found or register.bits != 16 or any(self._mistakes(swapped(word), before)):
            return found
        first = "low" if self._chip.bus.byte_order == "little" else "high"
        swap = (
            f"The bytes written to {register.name} look swapped: {register.hex(swapped(word))} would make sense. "
            f"The {first} byte goes first."
        )
        return [swap, *found]

    def _mistakes(self, word: int, before: int) -> Iterator[str]:
        register = self._register
        if not self._is_writable:
            yield f"{register.name} is read-only, but is written."
            return
        if difference := (word ^ before) & register.reserved_mask:
            yield f"Reserved bits of {register.name} are changed ({register.hex(difference)})."
        if ignored := [field for field in self._with_write_codes if field.after_write(field.extract(word)) is None]:
            names = ", ".join(field.name for field in ignored)
            codes = " and ".join(f"{code.write} for {code.label}" for code in ignored[0].codes.values())
            yield f"{names}: written with a read code, taken here to change nothing. Write {codes}."
        for field in self._with_reserved_codes:
            if field.is_reserved(code := field.extract(word)):
                yield f"{field.name} is written with the reserved code {code}."
        for status, clear in self._faults:
            if bool(word & status.mask) != bool(word & clear.mask):
                yield f"A clear with only one of its two bits: {status.name} and {clear.name} must both be 1."
