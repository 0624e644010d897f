"""What a user asks for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from devices.description.model import Chip
from devices.description.parts import PARTS, Part, parse_as
from devices.design.changes import DesignChange
from devices.physics import circuit
from devices.physics.board import Board
from devices.physics.effective import Setup
from support.errors import InputError, raise_problems

CURRENT = "current"
_MOST_OF_ONE_LED = 6.5
REQUIREMENTS: Mapping[str, Part] = {
    "strings": PARTS["strings"],
    "leds_per_string": PARTS["leds_per_string"],
    "led_vf": PARTS["led_vf"],
    CURRENT: Part("Current in a string", "LEDs", "A", 1e-4, 5, prefix="m"),
    "vin_min": PARTS["vin_min"],
    "vin_max": PARTS["vin_max"],
}
SWITCHING = Part("Switching frequency", "Converter", "Hz", 1e4, 1e7, prefix="k")
STRING_VOLTAGE = Part("String voltage", "LEDs", "V", 0.1, 100)
CONDITIONS = frozenset(
    {"ambient", "led_vf_spread", "efficiency", "resistor_tolerance", "inductor_tolerance", "vin_crank", "vin_load_dump"}
)
"""Board keys that say what a design must put up with, so that a new design should keep them."""


def requirements_met_by(chip: Chip, board: Board) -> dict[str, float]:
    """What a board does now. Its current is that at power-on, to three digits."""
    met = {key: value for key in REQUIREMENTS if (value := board.number(key))}
    if current := circuit.string_current(Setup.over_defaults(chip, {}, board)):
        met[CURRENT] = float(f"{current:.3g}")
    return met


def leds_for(string_voltage: str, leds: str | float | None) -> dict[str, float]:
    """The board values for a string of "30V", or "27V..33V". With no count of LEDs, the whole string stands as one."""
    ends = [float(parse_as("The string voltage", STRING_VOLTAGE, end)) for end in string_voltage.split("..", 1)]
    count = float(parse_as("leds_per_string", PARTS["leds_per_string"], leds or 1))
    values = {"leds_per_string": count, "led_vf": round(sum(ends) / len(ends) / count, 6)}
    if len(ends) > 1:
        values["led_vf_spread"] = round(abs(ends[1] - ends[0]) / 2 / count, 6)
    return values


@dataclass(frozen=True)
class Requirements:
    current: float
    board: Board
    """The other five requirements, and every part that is fixed."""
    series: str = "E96"
    switching: float | None = None
    """The frequency that is wanted, if one is."""

    @classmethod
    def parse(
        cls, typed: Mapping[str, object], fixed: Board, series: str = "E96", switching: float | None = None
    ) -> "Requirements":
        """`typed` has a value for each of REQUIREMENTS."""
        values = {}
        problems = []
        for key, part in REQUIREMENTS.items():
            try:
                values[key] = parse_as(key, part, typed[key])
            except InputError as error:
                problems.append(str(error))
        raise_problems("The request", problems, "")
        current = float(values.pop(CURRENT))
        board = fixed.changed(values)
        board.check()
        return cls(current, board, series, switching)

    @property
    def is_by_string_voltage(self) -> bool:
        """Whether led_vf is plainly a whole string's."""
        return self.value("leds_per_string") == 1 and self.value("led_vf") > _MOST_OF_ONE_LED

    @property
    def fixed(self) -> list[str]:
        return [key for key in self.board if key not in REQUIREMENTS]

    def contradicts(self, change: DesignChange) -> bool:
        return any(self.board.get(key, value) != value for key, value in change.parts.items())

    def unfixed(self, change: DesignChange) -> DesignChange:
        """`change` without the parts that are fixed."""
        return DesignChange({key: value for key, value in change.parts.items() if key not in self.board}, change.codes)

    def value(self, key: str) -> float:
        return self.current if key == CURRENT else self.board.number(key) or 0.0

    def changed(self, key: str, value: float | str | None) -> "Requirements":
        """With another value for a requirement, or with None for a part that is no longer fixed."""
        if key == CURRENT and value:
            return replace(self, current=float(value))
        return replace(self, board=self.board.changed({key: value}))
