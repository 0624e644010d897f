"""The numbers in a recording's cells, which a spreadsheet may have respelled, and the units of its read-outs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from backlit.health.readouts import Readout
from backlit.health.timeline.recording import SUFFIXES
from support.errors import quoted


def number_in(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        raise ValueError(f"{quoted(cell)} is no number") from None


def whole_number_in(cell: str) -> int:
    """pandas writes 1324.0 once a column has an empty cell."""
    digits = cell.strip().removesuffix(".0").removesuffix(",0")
    if not digits.isdecimal():
        raise ValueError(f"{quoted(cell)} is no whole number")
    return int(digits)


def codes_in(cells: list[str]) -> list[int]:
    """Nothing if the cells are empty, as they are for a poll that failed."""
    try:
        return list(map(int, cells))  # nearly every row, so it is tried first
    except ValueError:
        return list(map(whole_number_in, cells)) if any(cell.strip() for cell in cells) else []


class _Extreme(NamedTuple):
    code: int
    row: list[str]


class Scales:
    """A recording gives each read-out as a code and as a quantity. Its lowest and highest code show the scale."""

    def __init__(self, unscaled: Sequence[Readout], columns: dict[str, int]) -> None:
        self._unscaled = unscaled
        self._columns = columns
        self._lowest: dict[int, _Extreme] = {}
        self._highest: dict[int, _Extreme] = {}
        self._last: list[int] = []

    def see(self, codes: list[int], row: list[str]) -> None:
        if codes == self._last:
            return
        self._last = codes
        for index, code in enumerate(codes):
            field = self._unscaled[index].field
            if not 0 <= code <= field.maximum:
                raise ValueError(f"{code} is no code of {field.name}")
            if index not in self._lowest or code < self._lowest[index].code:
                self._lowest[index] = _Extreme(code, row)
            if index not in self._highest or code > self._highest[index].code:
                self._highest[index] = _Extreme(code, row)

    def scaled(self) -> list[Readout]:
        return [self._scale(index, readout) for index, readout in enumerate(self._unscaled)]

    def _scale(self, index: int, readout: Readout) -> Readout:
        if readout.unit or index not in self._lowest:
            return readout
        low = self._lowest[index]
        high = self._highest[index]
        for unit, suffix in SUFFIXES.items():
            column = self._columns.get(f"{readout.field.name}_{suffix}".lower())
            if column is None:
                continue
            try:
                bottom = number_in(low.row[column])
                top = number_in(high.row[column])
            except ValueError:
                break
            gain = (top - bottom) / (high.code - low.code) if high.code > low.code else 0.0
            return replace(readout, unit=unit, gain=gain, offset=bottom - gain * low.code)
        return readout
