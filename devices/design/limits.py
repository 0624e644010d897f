"""What a rule asks of a design: that a figure stays within a bound, or that a condition holds."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

from devices.design.adjustments import Adjustment
from devices.design.case import Span

_ROUNDING_ERROR = 1e-9
"""Added to a margin, so that a value which is exactly on its bound passes."""


@dataclass(frozen=True, kw_only=True)
class Limit(ABC):
    text: str
    """Says that it is broken, starting in lower case. It may name any result or board key in braces."""
    adjustments: tuple[Adjustment, ...]
    """The changes to try in search of a remedy."""
    is_doubt: bool = False
    """The board does not say enough for breaking it to be more than a warning."""
    subject: str = ""
    """The board key or field that it is about, where a rule has several limits of one kind."""

    def about(self, subject: str) -> Self:
        return replace(self, subject=subject)

    @property
    def key(self) -> tuple[object, ...]:
        """Tells it from its rule's other limits, on a changed board too."""
        return (self.subject,)

    @property
    @abstractmethod
    def typical_margin(self) -> float:
        """Negative if a typical board breaks the limit."""

    @property
    def margin(self) -> float:
        """Negative if the worst case breaks it."""
        return self.typical_margin

    @property
    def passes_absolute_maximum(self) -> bool:
        return False


@dataclass(frozen=True, kw_only=True)
class Condition(Limit):
    holds: bool

    @property
    def typical_margin(self) -> float:
        return 1.0 if self.holds else -1.0


@dataclass(frozen=True, kw_only=True)
class Bound(Limit):
    """`value` must not pass `bound`. The text may name both, and margins are fractions of the bound."""

    value: Span
    bound: Span
    is_ceiling: bool
    unit: str
    slack: float = 0.0
    """By what fraction the value may pass the bound."""
    absolute_maximum: float | None = None
    """Past this, the value can destroy something."""

    @property
    def key(self) -> tuple[object, ...]:
        return self.is_ceiling, self.unit, self.subject

    @property
    def typical(self) -> tuple[float, float]:
        return self.value.typical, self.bound.typical

    @property
    def worst(self) -> tuple[float, float]:
        """The value and the bound with every tolerance against them."""
        if self.is_ceiling:
            return self.value.high, self.bound.low
        return self.value.low, self.bound.high

    @property
    def typical_margin(self) -> float:
        return self._margin(*self.typical)

    @property
    def margin(self) -> float:
        return self._margin(*self.worst)

    @property
    def passes_absolute_maximum(self) -> bool:
        return self.absolute_maximum is not None and self.value.typical > self.absolute_maximum

    def _margin(self, value: float, bound: float) -> float:
        room = bound - value if self.is_ceiling else value - bound
        return room / (abs(bound) or 1) + self.slack + _ROUNDING_ERROR


def at_most(
    value: Span | float, bound: Span | float, unit: str, text: str, *adjustments: Adjustment, slack: float = 0
) -> Bound:
    return _bound(value, bound, unit, text, adjustments, slack, is_ceiling=True)


def at_least(
    value: Span | float, bound: Span | float, unit: str, text: str, *adjustments: Adjustment, slack: float = 0
) -> Bound:
    return _bound(value, bound, unit, text, adjustments, slack, is_ceiling=False)


def _bound(
    value: Span | float,
    bound: Span | float,
    unit: str,
    text: str,
    adjustments: tuple[Adjustment, ...],
    slack: float,
    *,
    is_ceiling: bool,
) -> Bound:
    return Bound(
        value=Span.of(value),
        bound=Span.of(bound),
        is_ceiling=is_ceiling,
        unit=unit,
        text=text,
        adjustments=adjustments,
        slack=slack,
    )


def require(holds: bool, text: str, *adjustments: Adjustment) -> Condition:
    return Condition(holds=holds, text=text, adjustments=adjustments)


def literal(text: str) -> str:
    """A descriptor's label, made safe for a limit's text."""
    return text.replace("{", "{{").replace("}", "}}")
