"""One design as the rules see it: its figures, each with its tolerance."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from devices.description.parts import PARTS
from devices.design.figures import Values, figures_of
from devices.physics import circuit
from devices.physics.effective import Setup

RESISTOR_TOLERANCE = 0.01
INDUCTOR_TOLERANCE = 0.2
"""Both hold unless the board gives another."""


class Span(NamedTuple):
    """A figure on a typical board, and the least and most that it can be."""

    low: float
    typical: float
    high: float

    @classmethod
    def of(cls, figure: "Span | float") -> "Span":
        return figure if isinstance(figure, Span) else cls(figure, figure, figure)

    def plus(self, other: "Span | float") -> "Span":
        return Span(*(mine + theirs for mine, theirs in zip(self, Span.of(other), strict=True)))

    def times(self, factor: float) -> "Span":
        return Span(*(value * factor for value in self))


class FigureMissing(LookupError):
    """The constant, result or board value that is this exception's argument is not known."""


class Case:
    """Figures are worked out when first asked for."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.chip = setup.chip
        self.board = setup.fitted
        self.is_sepic = circuit.is_sepic(setup)
        given = self.board.number("resistor_tolerance")
        self.tolerance = RESISTOR_TOLERANCE if given is None else given

    def _corner(self, corner: int) -> Setup:
        """`corner` is -1 for every tolerance at its low end, and 1 for the high end."""
        parts: dict[str, float] = {}
        for key in self.board:
            direction = PARTS[key].at_high_corner
            if direction and (ohms := self.board.number(key)):
                parts[key] = ohms * (1 + corner * direction * self.tolerance)
        if henries := self.board.number("inductor"):
            given = self.board.number("inductor_tolerance")
            parts["inductor"] = henries * (1 - corner * (INDUCTOR_TOLERANCE if given is None else given))
        return Setup(self.chip, self.setup.codes, self.board.changed(parts), corner)

    @cached_property
    def corners(self) -> tuple[Setup, Setup, Setup]:
        """The design with every tolerance low, typical and high."""
        return self._corner(-1), self.setup, self._corner(1)

    @cached_property
    def _values(self) -> list[Values]:
        return [figures_of(corner) for corner in self.corners]

    @cached_property
    def at_full_current(self) -> "Case":
        """The design before its current register is written."""
        field = self.chip.role("current")
        codes = {**self.setup.codes, field.name: field.reset} if field else self.setup.codes
        return Case(Setup(self.chip, codes, self.setup.board))

    @cached_property
    def in_a_crank(self) -> "Case":
        """The design as if its supply stayed at the crank's."""
        return Case(Setup(self.chip, self.setup.codes, self.board.changed({"vin_min": self.part("vin_crank")})))

    @property
    def values(self) -> Values:
        return self._values[1]

    def across(self, work_out: Callable[[Setup, Values], float]) -> Span:
        """A figure with its tolerance, from a function that works it out for one corner."""
        results = [work_out(corner, values) for corner, values in zip(self.corners, self._values, strict=True)]
        return Span(min(results), results[1], max(results))

    def typical(self, key: str) -> float:
        """One of the board's results."""
        if key not in self.values:
            raise FigureMissing(key)
        return self.values[key]

    def figure(self, key: str) -> Span:
        """A result with its tolerance."""
        self.typical(key)
        return self.across(lambda _, values: values[key])

    def constant(self, name: str) -> float:
        if name not in self.chip.constants:
            raise FigureMissing(name)
        return self.chip.constants[name]

    def guaranteed(self, name: str) -> Span:
        """A constant with its tolerance."""
        self.constant(name)
        return Span(*(corner.constant(name) for corner in self.corners))

    def part(self, key: str) -> float:
        if (value := self.board.number(key)) is None:
            raise FigureMissing(key)
        return value
