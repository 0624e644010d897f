"""A field-level difference between any two of: the chip, its MTP, the datasheet's defaults, and a file."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from backlit.bus.changes import Change, differences
from backlit.bus.connection import Connection
from backlit.bus.stored import read_stored
from backlit.profiles.profile import read_profile
from backlit.profiles.sources import decode_dump, is_profile
from devices.description.model import Chip, Codes
from devices.description.parts import PARTS, part_text
from devices.physics.board import Board

if TYPE_CHECKING:
    from backlit.decode.decoder import Decoded

NEED_A_CHIP = ("chip", "mtp")
KEYWORDS = (*NEED_A_CHIP, "defaults")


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
    return Side(decoded.chip, "dump", {**decoded.codes, **decoded.settings}, problems=problems)


def keyword_side(keyword: str, chip: Chip, connection: Connection | None) -> Side:
    if keyword == "defaults":
        return Side(chip, "whole", chip.defaults)
    assert connection, "the caller connects for the keywords in NEED_A_CHIP"
    return Side(
        chip, "whole", chip.settings_in(read_stored(connection)) if keyword == "mtp" else connection.read_settings()
    )


def compare(first: Side, second: Side) -> list[Difference]:
    """What one side does not know is no difference, except between two profiles, where leaving out is a choice."""
    found = [Difference.of(change) for change in differences(first.chip, first.codes, second.codes)]
    if first.kind == second.kind == "profile":
        for setting in first.chip.settings:
            if (setting.name in first.codes) != (setting.name in second.codes):
                texts = (
                    setting.text(s.codes[setting.name]) if setting.name in s.codes else "not given"
                    for s in (first, second)
                )
                found.append(Difference(setting.name, *texts))
        for key, part in PARTS.items():
            if first.board.get(key) != second.board.get(key):
                found.append(
                    Difference(
                        key,
                        *(part_text(part, s.board[key]) if key in s.board else "not given" for s in (first, second)),
                    )
                )
    return found


def not_compared(first: Side, second: Side) -> int:
    """How many settings a dump lacks that the other side has."""
    pairs = ((first, second), (second, first))
    return sum(
        f.name in other.codes and f.name not in side.codes
        for side, other in pairs
        if side.kind == "dump"
        for f in side.chip.settings
    )
