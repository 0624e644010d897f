"""What stands against some settings: the one judgement that the gate, MTP's plan and the exports share.

A role, such as "current", names a field by its job, whatever the chip calls it. `Setup.means` gives the descriptor's
word for that field's present code.
"""

from functools import lru_cache

from devices.description.model import Chip, Codes
from devices.design.concern import Concern
from devices.physics.board import Board
from devices.physics.effective import Setup
from support.errors import InputError


class Refused(InputError):
    """The settings are dangerous, or would harm the board, and the user has not accepted that."""

    override = "risk"
    """The word of --allow that gets past this error."""

    def __init__(self, concerns: list[Concern], left_undone: str) -> None:
        reasons = " ".join(concern.text for concern in concerns)
        if any(concern.kind == "harm" for concern in concerns):
            reasons = f"These settings would harm the board. {reasons}"
            left_undone += " Mend the settings or the board's description."
        super().__init__(reasons, left_undone)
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

    return of_edit(Setup(chip, present, board), changes)


def judge_profile(chip: Chip, settings: Codes, board: Board) -> list[Concern]:
    """What a whole design does to this board, whatever the chip held before."""
    if not board:
        return []
    from devices.design.consequences import of_profile

    return of_profile(Setup(chip, settings, board))


def judge_start_up(chip: Chip, settings: Codes, board: Board) -> list[Concern]:
    """For settings that a board is to start with, from firmware or from MTP."""
    return dangers(chip, settings) + judge_profile(chip, settings, board)


def judge_image(chip: Chip, settings: Codes, board: Board) -> list[Concern]:
    """For settings that go into MTP, where a board may have no host to mend them."""
    setup = Setup(chip, settings, board)
    names = chip.spec.roles
    found = []
    if setup.means("start") == "hold":
        found.append(f"{names['start']} would keep the chip in standby until a host starts it.")
    if setup.means("brightness_source") == "register" and setup.code("brightness") == 0:
        found.append(
            f"{names['brightness']} would be zero while {names['brightness_source']} is on the register: a dark panel."
        )
    if setup.code("current") == 0:
        found.append(f"{names['current']} would be zero: a dark panel.")
    fet = chip.role("input_fet")
    # Only what the user has said of the real board counts, not designed or assumed values.
    if fet and setup.code("input_fet") != fet.reset and "input_fet" not in board.only("given"):
        found.append(f"{fet.name} would leave its default, and the board's input_fet is not given to confirm it.")
    return judge_start_up(chip, settings, board) + [Concern("image", text) for text in found]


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
    return tuple(concern.warning for concern in concerns if concern.endangers_board)
