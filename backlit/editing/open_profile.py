"""The profile that is being edited. Every edit lands here first, whether or not a chip is connected."""

from dataclasses import dataclass, field
from pathlib import Path

from backlit.profiles.profile import Profile
from devices.description.model import Codes
from devices.physics.board import Board


@dataclass(frozen=True)
class BoardValues:
    board: Board = field(default_factory=Board)
    made_up: frozenset[str] = frozenset()
    """The keys whose values come from the demo or an example, and so say nothing of a real board."""

    @classmethod
    def all_made_up(cls, board: Board) -> "BoardValues":
        return cls(board, frozenset(board))

    @property
    def real(self) -> Board:
        return self.board.changed(dict.fromkeys(self.made_up))


class OpenProfile:
    def __init__(self, profile: Profile, path: Path | None) -> None:
        """A profile without a path is new, or an example."""
        self.chip, self.path = profile.chip, path
        self.fields: Codes = dict(profile.fields)
        self.values = BoardValues(profile.board) if path else BoardValues.all_made_up(profile.board)
        self.on_disk = profile

    @property
    def is_unsaved(self) -> bool:
        return self.fields != self.on_disk.fields or self.values.board != self.on_disk.board

    def put(self, codes: dict[str, int | None]) -> None:
        """None takes a setting out of the profile."""
        self.fields = {name: code for name, code in {**self.fields, **codes}.items() if code is not None}
