"""The standard values of IEC 60063."""

import math
from collections.abc import Mapping
from functools import cache

_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)

# Each value of one decade, as a number from 100 to 999. Only E96 follows its formula exactly.
SERIES: Mapping[str, tuple[int, ...]] = {
    "E96": tuple(round(100 * 10 ** (step / 96)) for step in range(96)),
    "E24": tuple(10 * value for value in _E24),
    "E12": tuple(10 * value for value in _E24[::2]),
    "E6": tuple(10 * value for value in _E24[::4]),
}
RESISTOR_SERIES = ("E96", "E24")


@cache
def _decade(series: str, exponent: int) -> tuple[float, ...]:
    return tuple(float(f"{digits}e{exponent}") for digits in SERIES[series])


def values_between(series: str, low: float, high: float) -> list[float]:
    """In rising order, with both ends."""
    exponents = range(math.floor(math.log10(low)) - 2, math.floor(math.log10(high)) - 1)
    return [value for exponent in exponents for value in _decade(series, exponent) if low <= value <= high]


def values_near(series: str, wanted: float, factor: float) -> list[float]:
    """The values within a factor of `wanted`, the nearest first."""
    values = values_between(series, wanted / factor, wanted * factor)
    return sorted(values, key=lambda value: abs(math.log(value / wanted)))


def nearest(series: str, wanted: float) -> float:
    return values_near(series, wanted, 1.5)[0]


def next_up(series: str, least: float) -> float:
    return values_between(series, least, 2 * least)[0]


def next_down(series: str, most: float) -> float:
    return values_between(series, most / 2, most)[-1]
