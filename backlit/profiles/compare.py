"""The one comparer, for any two of: the chip, its MTP, the defaults, a file. It counts what it could not compare.

A side is one of the two things that are compared.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from backlit.bus.changes import Change
from backlit.health.readouts import readouts
from backlit.profiles.profile import read_profile
from backlit.profiles.sources import decode_dump, is_profile
from devices.description.model import Chip, Codes, Field
from devices.description.parts import PARTS, part_text
from devices.physics.board import Board
from devices.physics.effective import Setup

if TYPE_CHECKING:
    from backlit.decode.decoded import Decoded

NOTHING_COMPARED = "Nothing can be compared: no value is known on both sides."

Group = Literal["Fault", "Read-out", "Setting", "Board"]
Verdict = Literal["differs", "same", "not compared"]
_PLURALS: dict[Group, str] = {
    "Fault": "faults",
    "Read-out": "read-outs",
    "Setting": "settings",
    "Board": "board values",
}


@dataclass(frozen=True)
class Difference:
    """A field or a board key, and its two values as text."""

    name: str
    old: str
    new: str

    @classmethod
    def of(cls, change: Change) -> "Difference":
        return cls(change.field.name, *change.texts())


@dataclass(frozen=True)
class Side:
    chip: Chip
    kind: Literal["whole", "profile", "dump"]
    """A "whole" side gives every setting, and the others only what their file holds."""
    codes: Codes
    board: Board = field(default_factory=Board)
    problems: tuple[str, ...] = ()


def file_side(path: Path, chip: Chip | None, address: int | None = None) -> Side:
    if is_profile(path):
        profile = read_profile(path, chip)
        return Side(profile.chip, "profile", profile.fields, profile.board)
    return dump_side(decode_dump(path, chip, address))


def dump_side(decoded: "Decoded") -> Side:
    problems = decoded.problems
    if decoded.unread and not problems:
        problems = (f"Not read: {decoded.unread_summary}.",)
    gives_every_fault = all(field.name in decoded.codes for field in decoded.chip.fault_fields)
    # Fault bits that are all zero prove nothing unless the dump is known to be whole.
    if gives_every_fault and not (problems or decoded.faults or decoded.faults_known):
        problems = ("Its fault bits are zero, but it does not show that no fault is set. `backlit decode` says why.",)
    return Side(decoded.chip, "dump", {**decoded.codes, **decoded.settings}, problems=problems)


def whole_side(chip: Chip, settings: Codes) -> Side:
    """Every setting of a chip: its defaults, its live registers or what its MTP holds."""
    return Side(chip, "whole", settings)


@dataclass(frozen=True)
class Row:
    group: Group
    name: str
    texts: tuple[str | None, str | None]
    """None where a side does not know the value."""
    verdict: Verdict


@dataclass(frozen=True)
class Comparison:
    """What neither side knows has no row."""

    rows: tuple[Row, ...]

    def with_verdict(self, verdict: Verdict) -> list[Row]:
        return [row for row in self.rows if row.verdict == verdict]

    @property
    def compared(self) -> int:
        """How many values both sides know."""
        return sum(None not in row.texts for row in self.rows)

    @property
    def differences(self) -> list[Difference]:
        rows = self.with_verdict("differs")
        return [Difference(row.name, *(text or "not given" for text in row.texts)) for row in rows]

    @property
    def left_out(self) -> str:
        """What only one side knows, as a sentence; or nothing."""
        groups = [row.group for row in self.with_verdict("not compared")]
        listed = ", ".join(f"{_PLURALS[group]} ({groups.count(group)})" for group in dict.fromkeys(groups))
        return f"Not compared, since only one side has them: {listed}." if listed else ""

    @property
    def summary(self) -> str:
        if not self.compared:
            return NOTHING_COMPARED
        differing = sum(None not in row.texts for row in self.with_verdict("differs"))
        lead = f"All {self.compared} compared values agree."
        if differing:
            lead = f"{differing} of {self.compared} compared values differ."
        return f"{lead} {self.left_out}".strip()


def compare(first: Side, second: Side) -> Comparison:
    """Everything that the sides know: faults, read-outs, settings and the board."""
    rows = [*_field_rows(first, second, _explained), *_board_rows(first, second)]
    return Comparison(tuple(sorted(rows, key=lambda row: list(_PLURALS).index(row.group))))


def differences_of_dumps(decoded: "Decoded", board: Board) -> dict[str, list[str]]:
    """For each field in which the dumps of one file differ, its value in each of them."""
    sides = [replace(dump_side(dump), board=board) for dump in decoded.dumps.values()]
    comparisons = [compare(one, other) for one, other in combinations(sides, 2)]
    names = dict.fromkeys(row.name for comparison in comparisons for row in comparison.with_verdict("differs"))
    return {name: _texts_in(sides, decoded.chip.fields[name]) for name in names}


def _texts_in(sides: list[Side], member: Field) -> list[str]:
    """With the codes, where the labels alone would look the same."""
    codes = [side.codes.get(member.name) for side in sides]
    texts = ["unknown" if code is None else _explained(sides[0], member, code) for code in codes]
    if len(set(texts)) == len(set(codes)):
        return texts
    return [text if code is None else f"{text} ({code})" for text, code in zip(texts, codes, strict=True)]


def compare_for_diff(first: Side, second: Side) -> Comparison:
    """For `diff`. Between two profiles the board counts too, and leaving a value out is a choice, so a difference."""
    rows = [*_field_rows(first, second, lambda side, member, code: member.text(code)), *_board_rows(first, second)]
    groups = _groups_for_diff(first, second)
    rows = [row for row in rows if row.group in groups]
    if first.kind == second.kind == "profile":
        rows = [replace(row, verdict="differs") if row.verdict == "not compared" else row for row in rows]
    return Comparison(tuple(rows))


def _groups_for_diff(first: Side, second: Side) -> tuple[Group, ...]:
    if first.kind == second.kind == "dump":
        return "Fault", "Read-out", "Setting"
    return ("Setting", "Board") if first.kind == second.kind == "profile" else ("Setting",)


def _verdict(first: object, second: object) -> Verdict:
    if first is None or second is None:
        return "not compared"
    return "same" if first == second else "differs"


def _field_rows(first: Side, second: Side, text_of: Callable[[Side, Field, int], str]) -> Iterator[Row]:
    chip = first.chip
    for member in chip.fields.values():
        one = first.codes.get(member.name)
        other = second.codes.get(member.name)
        if member.access in ("clear", "command") or (one is None and other is None):
            continue
        texts = (
            None if one is None else text_of(first, member, one),
            None if other is None else text_of(second, member, other),
        )
        if texts[0] == texts[1] and one != other:
            texts = f"{texts[0]} ({one})", f"{texts[1]} ({other})"
        yield Row(_group_of(chip, member), member.name, texts, _verdict(one, other))


def _group_of(chip: Chip, member: Field) -> Group:
    if member.is_setting:
        return "Setting"
    return "Fault" if member.name in chip.faults else "Read-out"


def _explained(side: Side, member: Field, code: int) -> str:
    """A fault by its title, and a read-out in the unit that the side's board gives it."""
    if member.name in side.chip.faults:
        return f"set: {side.chip.faults[member.name].title}" if code else "clear"
    for readout in readouts(Setup(side.chip, {}, side.board)):
        if readout.field is member:
            return readout.text({member.address: member.insert(0, code)})
    return member.text(code)


def _board_rows(first: Side, second: Side) -> Iterator[Row]:
    for key, part in PARTS.items():
        one = first.board.get(key)
        other = second.board.get(key)
        if one is not None or other is not None:
            texts = [None if value is None else part_text(part, value) for value in (one, other)]
            yield Row("Board", key, (texts[0], texts[1]), _verdict(one, other))
