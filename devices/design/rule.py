"""What a rule is made of: figures with their tolerances, and limits between them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from devices.design.changes import Adjustment
from devices.design.figures import Values, design_values
from devices.physics import circuit
from devices.physics.effective import Setup

RESISTOR_TOLERANCE = 0.01
# Which way each resistor lies when the levels and currents are at their highest, and the frequency at its lowest.
_RESISTOR_DIRECTIONS = {
    **dict.fromkeys(("r_fb1", "r_fb3", "r_ovp1", "r_uvlo1", "r_sth", "r_freq"), 1),
    **dict.fromkeys(("r_iset", "r_fb2", "r_ovp2", "r_uvlo2", "r_sense", "r_isense"), -1),
}

# Groups of board keys that rules need. A key that a chip has no use for drops out.
STRING = ("leds_per_string", "led_vf")
LOAD = ("strings", "r_iset")
DIVIDER = ("r_fb1", "r_fb2", "r_ovp1", "r_ovp2")
FREQUENCY = ("r_bst_fset", "sync_frequency")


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
    """One design as the rules see it. Figures are worked out when first asked for."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.chip = setup.chip
        self.board = setup.fitted
        self.is_sepic = circuit.is_sepic(setup)
        given = self.board.number("resistor_tolerance")
        self.tolerance = RESISTOR_TOLERANCE if given is None else given

    def _corner(self, corner: int) -> Setup:
        resistors = {
            key: ohms * (1 + corner * way * self.tolerance)
            for key, way in _RESISTOR_DIRECTIONS.items()
            if (ohms := self.board.number(key))
        }
        return Setup(self.chip, self.setup.codes, self.board.changed(resistors), corner)

    @cached_property
    def corners(self) -> tuple[Setup, Setup, Setup]:
        """The design with every tolerance low, typical and high."""
        return self._corner(-1), self.setup, self._corner(1)

    @cached_property
    def _values(self) -> list[Values]:
        return [design_values(corner) for corner in self.corners]

    @cached_property
    def at_full_current(self) -> "Case":
        """The design before its current register is written."""
        field = self.chip.role("current")
        codes = {**self.setup.codes, field.name: field.reset} if field else self.setup.codes
        return Case(Setup(self.chip, codes, self.setup.board))

    @property
    def values(self) -> Values:
        return self._values[1]

    def across(self, work_out: Callable[[Setup, Values], float]) -> Span:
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


@dataclass(frozen=True)
class Limit:
    """`value` must not pass `bound`.

    `text` says that it does, starting in lower case. It may name {value}, {bound}, and any result or board key.
    """

    value: Span
    bound: Span
    sign: int
    """1 for a ceiling, -1 for a floor."""
    unit: str
    text: str
    adjustments: tuple[Adjustment, ...]
    slack: float = 0.0
    is_yes_or_no: bool = False
    is_doubt: bool = False
    """The board does not say enough for breaking it to be more than a warning."""
    subject: str = ""
    """The board key or field that it is about, where a rule has several limits of one sign and unit."""
    absolute_maximum: float | None = None
    """Past this, the value can destroy something."""

    def about(self, subject: str) -> "Limit":
        return replace(self, subject=subject)

    @property
    def key(self) -> tuple[int, str, str]:
        """Tells it from its rule's other limits, on a changed board too."""
        return self.sign, self.unit, self.subject

    @property
    def passes_absolute_maximum(self) -> bool:
        return self.absolute_maximum is not None and self.value.typical > self.absolute_maximum

    def _margin(self, value: float, bound: float) -> float:
        # The last term keeps rounding from failing a value that is exactly on its limit.
        return self.sign * (bound - value) / (abs(bound) or 1) + self.slack + 1e-9

    @property
    def worst(self) -> tuple[float, float]:
        """The value and the bound with every tolerance against them."""
        return (self.value.high, self.bound.low) if self.sign > 0 else (self.value.low, self.bound.high)

    @property
    def typical_margin(self) -> float:
        """As a fraction of the bound; negative when the limit is broken."""
        return self._margin(self.value.typical, self.bound.typical)

    @property
    def margin(self) -> float:
        return self._margin(*self.worst)


def at_most(
    value: Span | float, bound: Span | float, unit: str, text: str, *adjustments: Adjustment, slack: float = 0
) -> Limit:
    return Limit(Span.of(value), Span.of(bound), 1, unit, text, adjustments, slack)


def at_least(
    value: Span | float, bound: Span | float, unit: str, text: str, *adjustments: Adjustment, slack: float = 0
) -> Limit:
    return Limit(Span.of(value), Span.of(bound), -1, unit, text, adjustments, slack)


def literal(text: str) -> str:
    """A descriptor's label, made safe for a limit's text."""
    return text.replace("{", "{{").replace("}", "}}")


def require(holds: bool, text: str, *adjustments: Adjustment) -> Limit:
    return Limit(Span.of(2.0 if holds else 0.0), Span.of(1.0), -1, "", text, adjustments, is_yes_or_no=True)


Measure = Callable[[Case], Iterable[Limit]]


@dataclass(frozen=True, eq=False)
class Rule:
    name: str
    """Also the key of its source in a descriptor."""
    title: str
    measure: Measure
    needs: tuple[str, ...]
    """The board keys without which it cannot pass."""
    bounded: tuple[str, ...]
    """Those of them without which it can still fail, even on the best value that they could have."""
    applies: Callable[[Case], object]
    roles: tuple[str, ...]
    """The roles of the settings that it reads."""
    rests_on: tuple[str, ...]
    """The descriptor's figures that make its limit. If one is assumed, it can only warn."""
    is_advice: bool
    """Breaking it is a warning even on a typical board."""
    harms: bool
    """Breaking it on a typical board can destroy something."""
    unless: tuple[str, ...]
    """Rules that say the same more strongly, so that only the graver of the two speaks."""


def rule(
    title: str,
    needs: tuple[str, ...] = (),
    *,
    bounded: tuple[str, ...] = (),
    applies: Callable[[Case], object] = lambda case: True,
    roles: tuple[str, ...] = (),
    rests_on: tuple[str, ...] = (),
    is_advice: bool = False,
    harms: bool = False,
    unless: tuple[str, ...] = (),
) -> Callable[[Measure], Rule]:
    """Make a rule of a function that gives its limits. The function's name is the rule's."""

    def make(measure: Measure) -> Rule:
        name = measure.__name__.replace("_", "-")
        all_needs = (*needs, *bounded)
        return Rule(name, title, measure, all_needs, bounded, applies, roles, rests_on, is_advice, harms, unless)

    return make


def chip_has(*names: str) -> Callable[[Case], bool]:
    """For a rule that only some chips have: those with one of these constants, or with it marked unknown."""
    return lambda case: any(name in case.chip.constants or case.chip.is_unknown(name) for name in names)


def is_controller(case: Case) -> bool:
    return case.chip.spec.family == "controller"


def is_converter(case: Case) -> bool:
    return case.chip.spec.family == "converter"
