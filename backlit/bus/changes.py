"""A request to change settings: checked whole, then put in a safe order."""

from collections.abc import Collection, Iterable
from types import MappingProxyType
from typing import NamedTuple

from devices.description.model import Chip, Codes, Field, Register, Words
from devices.description.values import Value, parse_value
from devices.design.concern import Concern
from devices.physics.board import Board
from support.errors import InputError, quoted, raise_problems
from support.units import parse_integer

_NOT_A_SETTING = {
    "r": "is read-only.",
    "status": "is a fault bit. Clear faults with `backlit faults --clear`.",
    "clear": "clears a fault. Clear faults with `backlit faults --clear`.",
    "read-clear": "is a fault bit, which clears when it is read.",
    "command": "is a command. Use `backlit mtp`.",
}


class Change(NamedTuple):
    """One field going from `old` to `new`. None is a value that is not known."""

    field: Field
    old: int | None
    new: int | None

    def text(self, code: int | None) -> str:
        return "unknown" if code is None else self.field.text(code)

    def texts(self) -> tuple[str, str]:
        """Old and new, with their codes where the labels alone would look the same."""
        old = self.text(self.old)
        new = self.text(self.new)
        if old == new and self.old != self.new:
            return f"{old} ({self.old})", f"{new} ({self.new})"
        return old, new

    def __str__(self) -> str:
        old, new = self.texts()
        return f"{self.field.name}: {old} -> {new}"


class Request(NamedTuple):
    codes: Codes
    """The code wanted for each setting, by name, as the chip reads it back."""
    whole_words: Words = MappingProxyType({})
    """Registers that were given as a whole, whose reserved bits must equal the chip's."""
    only_changes: bool = False
    """A register that holds its values already is not written."""
    profile_board: Board | None = None
    """Given for a whole profile, which is judged as a design: on this board, over what the connection knows."""
    accepted: Collection[Concern] = ()
    """What the user has seen, and insists on."""
    expected: Codes = MappingProxyType({})
    """Settings that the chip must still hold, for a write that was meant for the chip as it was last read."""
    contact: int | None = None
    """The connection's count of lost contacts at that read. If it has risen, the write is refused."""
    is_dry_run: bool = False

    @classmethod
    def for_profile(cls, settings: Codes, board: Board, *, is_dry_run: bool = False) -> "Request":
        return cls(settings, only_changes=True, profile_board=board, is_dry_run=is_dry_run)


def differences(chip: Chip, old: Codes, new: Codes) -> list[Change]:
    """The fields that both sides know and that differ."""
    shared = (name for name in chip.fields if name in old and name in new)
    return [Change(chip.fields[name], old[name], new[name]) for name in shared if old[name] != new[name]]


def setting_code(target: Field, value: Value) -> int:
    if not target.is_setting:
        raise InputError(f"{target.name} {_NOT_A_SETTING[target.access]}")
    return parse_value(target, value)


def parse_request(chip: Chip, assignments: Iterable[tuple[str, Value]]) -> Request:
    """Read NAME=VALUE pairs, and refuse all of them if any is wrong."""
    wanted: dict[str, int] = {}
    whole_words: dict[int, int] = {}
    problems = []
    for name, value in assignments:
        try:
            target = chip.find(name)
            if isinstance(target, Register):
                whole_words[target.address], codes = _parse_word(target, value)
            else:
                codes = {target.name: setting_code(target, value)}
            for field_name, code in codes.items():
                if wanted.setdefault(field_name, code) != code:
                    raise InputError(f"{field_name} is given two different values.", "Keep one.")
        except InputError as error:
            problems.append(str(error))
    raise_problems("The request", problems, "Nothing was written.")
    return Request(wanted, whole_words)


def _parse_word(register: Register, value: Value) -> tuple[int, dict[str, int]]:
    if not register.settings:
        kinds = {member.access for member in register.fields} - {"r"}
        # Any of its kinds will do; max only makes the choice repeatable.
        raise InputError(f"{register.name} holds no settings: it {_NOT_A_SETTING[max(kinds, default='r')]}")
    word = parse_integer(str(value))
    if word is None or word > register.all_ones:
        raise InputError(
            f"{quoted(value)} is not a value of {register.name}.", f"It takes 0 to {register.hex(register.all_ones)}."
        )
    codes = {setting.name: setting.meaning(setting.extract(word)) for setting in register.settings}
    for setting in register.settings:
        if setting.is_reserved(codes[setting.name]):
            parse_value(setting, codes[setting.name])  # raises, with the allowed values
    return word, codes


def check_reserved_bits(chip: Chip, request: Request, present: Words) -> None:
    problems = []
    for address, word in request.whole_words.items():
        register = chip.registers[address]
        if (word ^ present[address]) & register.reserved_mask:
            kept = word & ~register.reserved_mask | present[address] & register.reserved_mask
            problems.append(
                f"{register.hex(word)} would change reserved bits of {register.name}; {register.hex(kept)} keeps them."
            )
    raise_problems("The request", problems, "Nothing was written.")


def write_steps(
    chip: Chip, changes: Codes, present: Codes, *, is_edit: bool = False
) -> list[tuple[Register, dict[str, int]]]:
    """Each write with its codes. A setting that may lock the host out gets a write of its own, last of all.

    An edit, unlike a whole profile, is taken to be made on a lit panel.
    """
    last = {
        name: code
        for name, code in changes.items()
        if chip.fields[name].danger and code not in (chip.fields[name].reset, present.get(name))
    }
    rest = {name: code for name, code in changes.items() if name not in last}
    return [
        (register, {field.name: codes[field.name] for field in register.settings if field.name in codes})
        for codes in (rest, last)
        for register in _write_order(chip, codes, present, is_edit)
    ]


def _write_order(chip: Chip, changes: Codes, present: Codes, is_edit: bool) -> list[Register]:
    """Current and mode first, then brightness, and then the bit that starts the chip."""
    brightness = chip.role("brightness")
    source = chip.role("brightness_source")
    start = chip.role("start")
    rank = {brightness.address: 1} if brightness else {}
    is_dimming = brightness and changes.get(brightness.name, brightness.maximum) < present.get(brightness.name, 0)
    takes_over = is_edit and source and source.means(present.get(source.name, source.reset)) != "register"
    if source and (is_dimming or takes_over):
        rank[source.address] = 2  # switching to the register first would show its old brightness for a moment
    if start:
        rank[start.address] = 3
    registers = chip.registers_of(chip.fields[name] for name in changes)
    return sorted(registers, key=lambda register: rank.get(register.address, 0))
