"""What stands against some settings: the one judgement that the gate, MTP's plan and the exports share."""

from functools import lru_cache
from typing import TYPE_CHECKING, Literal, NamedTuple

from devices.description.model import Chip, Codes
from devices.physics.board import Board
from devices.physics.effective import Setup
from support.errors import InputError

if TYPE_CHECKING:
    from devices.design.consequences import Consequence


class Concern(NamedTuple):
    """`kind` is one of:

    - "danger": a reserved code, or a setting that its descriptor warns of, on any board;
    - "harm": the settings would damage this board;
    - "error": with these settings this board would not work;
    - "standing": the board is in danger, but not through these settings or this edit.
    """

    kind: Literal["danger", "harm", "error", "standing"]
    text: str

    @property
    def forbids(self) -> bool:
        return self.kind in ("danger", "harm")

    @property
    def warning(self) -> str:
        """For when the settings are used all the same."""
        if self.kind in ("harm", "standing"):
            return f"The board is in danger. {self.text}"
        return f"These settings fail the board check. {self.text}" if self.kind == "error" else self.text


class Refused(InputError):
    """The settings are dangerous, or would harm the board, and the user has not accepted that."""

    def __init__(self, concerns: list[Concern], left_undone: str) -> None:
        is_harm = any(concern.kind == "harm" for concern in concerns)
        lead = ["These settings would harm the board."] if is_harm else []
        remedy = "Mend the settings or the board's description, or add" if is_harm else "If you mean it, add"
        reasons = [concern.text for concern in concerns]
        super().__init__(" ".join(lead + reasons), f"{left_undone} {remedy} --allow risk.")
        self.concerns = concerns


def dangers(chip: Chip, codes: Codes) -> list[Concern]:
    found = []
    for name, code in codes.items():
        field = chip.fields[name]
        if field.is_reserved(code):
            found.append(Concern("danger", f"{name} would hold the reserved code {code}."))
        elif field.danger and code != field.reset:
            found.append(Concern("danger", f"{name} would be {field.text(code)}. {field.danger}"))
    return found


def _judged_settings(chip: Chip) -> set[str]:
    """A limit reads a setting through its role, and none reads the brightness, which changes at each step of a drag."""
    return {name for role, name in chip.spec.roles.items() if role != "brightness"}


def board_has_a_say(chip: Chip, board: Board, changes: Codes) -> bool:
    return bool(board) and not _judged_settings(chip).isdisjoint(changes)


def judge_edit(chip: Chip, present: Codes, changes: Codes, board: Board) -> list[Concern]:
    """What the changes would cause on this board, make worse, or leave unmended."""
    if not board_has_a_say(chip, board, changes):
        return []
    from devices.design.consequences import of_edit  # slow to load, and most writes know of no board

    return [_concern(found) for found in of_edit(Setup(chip, present, board), changes)]


def judge_profile(chip: Chip, settings: Codes, board: Board) -> list[Concern]:
    """What a whole design does to this board, whatever the chip held before."""
    if not board:
        return []
    from devices.design.consequences import of_profile

    return [_concern(found) for found in of_profile(Setup(chip, settings, board))]


def dangers_to(board: Board, chip: Chip, settings: Codes) -> tuple[str, ...]:
    """How a chip that runs with these settings endangers its board. Nothing is said if they are not known."""
    judged = _judged_settings(chip)
    key = frozenset((name, code) for name, code in settings.items() if name in judged)
    return _dangers_to(frozenset(board.items()), chip, key) if settings else ()


@lru_cache(maxsize=4)  # the window asks many times a second, and the rules take milliseconds
def _dangers_to(
    board: frozenset[tuple[str, float | str]], chip: Chip, settings: frozenset[tuple[str, int]]
) -> tuple[str, ...]:
    concerns = judge_profile(chip, dict(settings), Board(dict(board)))
    return tuple(concern.warning for concern in concerns if concern.kind in ("harm", "standing"))


def _concern(found: "Consequence") -> Concern:
    if not found.is_harm:
        return Concern("error", found.text)
    return Concern("harm" if found.is_by_settings else "standing", found.text)
