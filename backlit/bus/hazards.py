"""The board's say in a write. The rules are the board check's; this only decides which writes they forbid."""

from typing import TYPE_CHECKING, NamedTuple

from devices.description.model import Chip, Codes
from devices.physics.board import Board
from support.errors import InputError

if TYPE_CHECKING:
    from devices.design.check import Hazard


class Harmful(InputError):
    """The known board shows that these settings would damage it."""

    def __init__(self, reasons: list[str], undone: str) -> None:
        super().__init__(
            f"These settings would harm the board. {' '.join(reasons)}",
            f"{undone} Mend the settings or the board's description, or add --force.",
        )
        self.reasons = reasons


class Harms(NamedTuple):
    by_settings: list[str]
    by_parts: list[str]
    """No setting causes or cures these, so they forbid no write."""


def _hazards(chip: Chip, codes: Codes, board: Board) -> "list[Hazard]":
    if not board:
        return []
    from devices.design.check import hazards  # slow to load, and most writes know of no board
    from devices.physics.effective import Setup

    return hazards(Setup(chip, codes, board))


def harms_of_profile(chip: Chip, codes: Codes, board: Board) -> Harms:
    """For a whole design, which must be safe whatever the chip held before."""
    found = _hazards(chip, codes, board)
    return Harms([h.text for h in found if h.fields], [h.text for h in found if not h.fields])


def harms_of_edit(chip: Chip, present: Codes, changes: Codes, board: Board) -> list[str]:
    """What an edit would cause or make worse. Turning down a current that is too high is never forbidden."""
    changed = {name for name, code in changes.items() if present.get(name) != code}
    if not (changed and board):
        return []
    caused = [hazard for hazard in _hazards(chip, {**present, **changes}, board) if hazard.fields & changed]
    if not caused:
        return []
    before = {hazard.rule: hazard.excess for hazard in _hazards(chip, present, board)}
    return [hazard.text for hazard in caused if hazard.rule not in before or hazard.excess > before[hazard.rule]]
