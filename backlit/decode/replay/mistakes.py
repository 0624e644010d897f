"""What a write does to a register, and the host's mistakes in it."""

from collections.abc import Iterator

from backlit.decode.replay.byte_order import swapped
from devices.description.model import Chip, Register


class WriteJudge:
    def __init__(self, chip: Chip, register: Register) -> None:
        self._chip, self._register = chip, register
        self._is_writable = bool(register.mask_of("rw", "status", "command"))
        self._enables = [field for field in register.settings if field.has_write_codes]
        self._with_gaps = [
            field for field in register.settings if not field.has_write_codes and 0 < len(field.codes) <= field.maximum
        ]
        self._pairs = [(field, chip.fields[field.clear]) for field in register.fields if field.access == "status"]
        self._taken_as_written = sum(field.mask for field in register.settings if not field.has_write_codes)
        if register.settings:
            self._taken_as_written |= register.reserved_mask
        self._is_plain = self._is_writable and not (self._enables or self._with_gaps or self._pairs)

    def judge(self, word: int, before: int) -> tuple[int, int, tuple[str, ...]]:
        """A write taken by its meaning: the mask of the bits that it sets, their new values, and its mistakes."""
        register, mask = self._register, self._taken_as_written
        bits = word & mask
        if self._is_plain and not (word ^ before) & register.reserved_mask:
            return mask, bits, ()
        for field in self._enables:
            if (read := field.after_write(field.extract(word))) is not None:
                mask, bits = mask | field.mask, field.insert(bits, read)
        for status, clear in self._pairs:
            if word & status.mask and word & clear.mask:
                mask |= status.mask
        mistakes = list(self._mistakes(word, before))
        if mistakes and register.bits == 16 and not any(self._mistakes(swapped(word), before)):
            first = "low" if self._chip.bus.byte_order == "little" else "high"
            mistakes.insert(
                0,
                f"The bytes written to {register.name} look swapped: {register.hex(swapped(word))} would make sense. "
                f"The {first} byte goes first.",
            )
        return mask, bits, tuple(mistakes)

    def _mistakes(self, word: int, before: int) -> Iterator[str]:
        register = self._register
        if not self._is_writable:
            yield f"{register.name} is read-only, but is written."
            return
        if difference := (word ^ before) & register.reserved_mask:
            yield f"Reserved bits of {register.name} are changed ({register.hex(difference)})."
        if ignored := [field for field in self._enables if field.after_write(field.extract(word)) is None]:
            names = ", ".join(field.name for field in ignored)
            codes = " and ".join(f"{code.write} for {code.label}" for code in ignored[0].codes.values())
            yield f"{names}: written with a read code, taken here to change nothing. Write {codes}."
        for field in self._with_gaps:
            if field.is_reserved(code := field.extract(word)):
                yield f"{field.name} is written with the reserved code {code}."
        for status, clear in self._pairs:
            if bool(word & status.mask) != bool(word & clear.mask):
                yield f"A clear with only one of its two bits: {status.name} and {clear.name} must both be 1."
