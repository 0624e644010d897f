"""The value of one entry of a list. Values are hex, so one that may be meant otherwise is refused."""

from backlit.decode.lists.entries import ListEntry
from backlit.decode.reader import NotUnderstood
from backlit.decode.text.names import Names
from backlit.decode.text.words import is_marked_as_hex
from devices.description.model import Chip, Register


def digits_of(value: str) -> str:
    return value.removeprefix("0x").removesuffix("h")


def word_of(entry: ListEntry, spelled: str, chip: Chip, names: Names) -> int | None:
    """The entry's value from its spelling. None for a read that failed, which tools print as XXXX."""
    digits = digits_of(spelled)
    if digits[0] == "x":
        return None
    bits = chip.bus.register_bits
    is_marked_as_binary = digits.startswith("0b") and len(digits) > bits // 4
    looks_binary = set(digits) == {"0", "1"} and len(digits) > bits // 2
    if digits == spelled and (is_marked_as_binary or looks_binary):
        raise NotUnderstood("The value may be binary. Write it in hex.")
    word = int(digits, 16)
    if word >> bits:
        raise NotUnderstood(f"The value does not fit the {chip.name}'s {bits}-bit registers.")
    if spelled.isdigit():
        _refuse_decimal(entry, digits, chip, names)
    return word


def _refuse_decimal(entry: ListEntry, digits: str, chip: Chip, names: Names) -> None:
    # After an address in bare hex, the value is in bare hex too.
    has_bare_address = bool(entry.address) and not is_marked_as_hex(entry.address)
    if has_bare_address or (len(digits) > 1 and digits.startswith("0")):
        return
    is_named_as_register = not entry.name or names.is_register(entry.name)
    if len(digits) == 1:
        if is_named_as_register and names.is_field(entry.name):
            raise NotUnderstood(f"{entry.name.upper()} is both a register and a field. Write all the digits.")
        return
    register = chip.registers.get(entry.register)
    has_all_digits = len(digits) == chip.bus.register_bits // 4
    if not (has_all_digits and is_named_as_register) or (register and _may_be_decimal(chip, register, digits)):
        raise NotUnderstood("The value may be decimal. Write it in hex, with 0x.")


def _may_be_decimal(chip: Chip, register: Register, digits: str) -> bool:
    """With all its digits a value is hex. It stays in doubt if it cannot be hex, or is a wide fault register's."""
    if _has_impossible_bits(register, int(digits)):
        return False
    holds_faults = register.bits > 8 and any(field.name in chip.faults for field in register.fields)
    return holds_faults or _has_impossible_bits(register, int(digits, 16))


def _has_impossible_bits(register: Register, word: int) -> bool:
    reads_as_zero = (register.reserved_mask | register.mask_of("clear")) & ~register.reset
    return bool(word & reads_as_zero)
