"""What a user asks for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from devices.description.parts import PARTS, Part, parse_as
from devices.physics.board import Board
from support.errors import InputError, raise_problems

CURRENT = "current"
REQUIREMENTS: Mapping[str, Part] = {
    "strings": PARTS["strings"],
    "leds_per_string": PARTS["leds_per_string"],
    "led_vf": PARTS["led_vf"],
    CURRENT: Part("Current in a string", "LEDs", "A", 1e-4, 5),
    "vin_min": PARTS["vin_min"],
    "vin_max": PARTS["vin_max"],
}


@dataclass(frozen=True)
class Requirements:
    current: float
    board: Board
    """The other five requirements, and every part that is fixed."""
    series: str = "E96"

    @classmethod
    def parse(cls, typed: Mapping[str, object], fixed: Board, series: str = "E96") -> "Requirements":
        """`typed` has a value for each of REQUIREMENTS."""
        values, problems = {}, []
        for key, part in REQUIREMENTS.items():
            try:
                values[key] = parse_as(key, part, typed[key])
            except InputError as error:
                problems.append(str(error))
        raise_problems("The request", problems, "")
        current, board = float(values.pop(CURRENT)), fixed.changed(values)
        board.check()
        return cls(current, board, series)

    @property
    def fixed(self) -> list[str]:
        return [key for key in self.board if key not in REQUIREMENTS]

    def value(self, key: str) -> float:
        return self.current if key == CURRENT else self.board.number(key) or 0.0

    def changed(self, key: str, value: float | None) -> "Requirements":
        """With another value for a requirement, or with None for a part that is no longer fixed."""
        if key == CURRENT and value:
            return replace(self, current=value)
        return replace(self, board=self.board.changed({key: value}))
