"""Whether values can have been read from the chosen chip, and whether their bytes are swapped."""

from collections.abc import Mapping

from devices.description.model import Chip, Register, Words

_FEWEST_ALIKE = 4
"""At full brightness, three registers of a healthy chip can read the same."""


def swapped(word: int) -> int:
    return (word >> 8 | word << 8) & 0xFFFF


def are_all_alike(words: Mapping[Register, int]) -> bool:
    """Whether every register reads the same, as from a stuck line or a routine that never sends the address."""
    if len(words) < _FEWEST_ALIKE or len(set(words.values())) > 1:
        return False
    may_be_zero_by_right = not any(register.reset or register.live for register in words)
    return any(words.values()) or not may_be_zero_by_right


def clears_a_fault(chip: Chip, register: Register, word: int) -> bool:
    """Whether a status bit is set together with its clear bit, which always reads as zero."""
    faults = (field for field in register.fields if field.access == "status")
    return any(word & fault.mask and word & chip.fields[fault.clear].mask for fault in faults)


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
    proof = []
    for address, word in words.items():
        register = chip.registers[address]
        is_unlikely = _is_unlikely(chip, register, word)
        would_be_unlikely = _is_unlikely(chip, register, swapped(word))
        if _fails_identity(chip, register, swapped(word)) or (would_be_unlikely and not is_unlikely):
            return []
        if is_unlikely and not would_be_unlikely:
            proof.append(register)
    identifies = any(_fails_identity(chip, register, words[register.address]) for register in proof)
    return proof if identifies or len(proof) > 1 else []


def identity_problem(chip: Chip, words: Words) -> str:
    """Why these may not be the chip's registers, or nothing."""
    wrong = {address: word for address, word in words.items() if _fails_identity(chip, chip.registers[address], word)}
    if not wrong:
        return ""
    reason = f"It may not come from the {chip.name}"
    if proof_of_swap(chip, wrong):
        reason = "Some of its bytes look swapped and others do not"
    return f"{reason}, so do not trust these values: {listed(chip, wrong)}."


def listed(chip: Chip, words: Words) -> str:
    registers = ((chip.registers[address], word) for address, word in words.items())
    return ", ".join(f"{register.name} = {register.hex(word)}" for register, word in registers)
