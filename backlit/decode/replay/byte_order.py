"""Whether values come from the chosen chip, and whether their bytes are swapped."""

from devices.description.model import Chip, Register, Words


def swapped(word: int) -> int:
    return (word >> 8 | word << 8) & 0xFFFF


def _fails_identity(chip: Chip, register: Register, word: int) -> bool:
    check = chip.spec.identity.get(register.name)
    return check is not None and word & check.mask != check.value


def _is_unlikely(chip: Chip, register: Register, word: int) -> bool:
    """Whether a chip in ordinary use would not answer with this word."""
    if _fails_identity(chip, register, word) or (word ^ register.reset) & register.reserved_mask:
        return True
    return any(field.is_reserved(field.extract(word)) for field in register.fields)


def proof_of_swap(chip: Chip, words: Words) -> list[Register]:
    """The registers that make sense only when swapped, if they prove it and no register speaks against it.

    Proof is one register that identifies the part, or any two others.
    """
    if chip.bus.register_bits != 16:
        return []
    witnesses = []
    for address, word in words.items():
        register = chip.registers[address]
        is_unlikely, would_be_unlikely = _is_unlikely(chip, register, word), _is_unlikely(chip, register, swapped(word))
        if _fails_identity(chip, register, swapped(word)) or (would_be_unlikely and not is_unlikely):
            return []
        if is_unlikely and not would_be_unlikely:
            witnesses.append(register)
    identifies = any(_fails_identity(chip, register, words[register.address]) for register in witnesses)
    return witnesses if identifies or len(witnesses) > 1 else []


def identity_doubt(chip: Chip, words: Words) -> str:
    wrong = {at: word for at, word in words.items() if _fails_identity(chip, chip.registers[at], word)}
    if not wrong:
        return ""
    listed = ", ".join(f"{chip.registers[at].name} = {chip.registers[at].hex(word)}" for at, word in wrong.items())
    reason = f"It may not come from the {chip.name}"
    if proof_of_swap(chip, wrong):
        reason = "Some of its bytes look swapped and others do not"
    return f"{reason}, so do not trust these values: {listed}."
