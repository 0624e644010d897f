"""One thing that stands against some settings. It is apart from the rules, which are slow to load."""

from typing import Literal, NamedTuple


class Concern(NamedTuple):
    """`kind` is one of:

    - "danger": a reserved code, or a setting that its descriptor warns of, on any board;
    - "harm": the settings would damage this board;
    - "error": with these settings this board would not work;
    - "standing": the board is in danger, but not through these settings or this edit.

    Four more matter only to what is stored in MTP:

    - "image": the board might stay dark at every power-on;
    - "corrupt": values that the image leaves to MTP may be spoilt;
    - "chip": something on this one chip would spoil what is stored;
    - "bus": the command might go out twice, or the silence after it be broken.
    """

    kind: Literal["danger", "harm", "error", "standing", "image", "corrupt", "chip", "bus"]
    text: str

    @property
    def forbids(self) -> bool:
        """Whether a write to the live registers is refused for it."""
        return self.kind in ("danger", "harm")

    @property
    def is_risk(self) -> bool:
        """Whether programming is refused for it."""
        return self.kind != "standing"

    @property
    def endangers_board(self) -> bool:
        return self.kind in ("harm", "standing")

    @property
    def warning(self) -> str:
        """For when the settings are used all the same."""
        if self.endangers_board:
            return f"The board is in danger. {self.text}"
        return f"These settings fail the board check. {self.text}" if self.kind == "error" else self.text
