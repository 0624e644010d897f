"""Reduce any number of polls to one column a pixel, so that an hour draws as fast as a second and no spike is lost."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import shiboken6
from numpy.typing import ArrayLike
from PySide6.QtGui import QPolygonF

from devices.physics.waveform import Array


class Envelope(NamedTuple):
    """For each pixel: the least and the greatest value in it, and the last. NaN is no value."""

    low: Array
    high: Array
    last: Array


def envelope(times: ArrayLike, values: ArrayLike, edges: Array, end: float) -> Envelope:
    """A value holds until the next, and the last until `end`. `edges` are the times between pixels."""
    # For each edge, the index of the value in force, or -1 before the first.
    held = np.searchsorted(np.asarray(times), edges, side="right") - 1
    if held[-1] < 0:
        return Envelope(*[np.full(len(edges) - 1, np.nan)] * 3)
    first = max(0, int(held[0]))
    seen = np.asarray(values)[first : held[-1] + 1]
    starts = np.maximum(held - first, 0)
    last = seen[starts[1:]]
    low = np.fmin(np.fmin.reduceat(seen, starts[:-1]), last)
    high = np.fmax(np.fmax.reduceat(seen, starts[:-1]), last)
    outside = (held[1:] < 0) | (edges[:-1] > end)
    return Envelope(*(np.where(outside, np.nan, column) for column in (low, high, last)))


def runs(values: Array) -> Iterator[tuple[int, int, float]]:
    """The first pixel, the pixel after the last, and the value of each stretch that has one value.

    Values must not be negative, and stretches of NaN are left out.
    """
    marked = np.nan_to_num(values, nan=-1)
    starts = [0, *(np.flatnonzero(np.diff(marked)) + 1).tolist()]
    for start, stop, value in zip(starts, [*starts[1:], len(values)], marked[starts].tolist(), strict=True):
        if value >= 0:
            yield start, stop, value


def side_by_side(middles: Sequence[int], widths: Sequence[int], limit: int) -> list[float]:
    """The left edges of flags that stand near their middles, in order, without overlapping or passing `limit`."""
    lefts: list[float] = []
    free_from = 0.0
    for middle, width in zip(middles, widths, strict=True):
        lefts.append(max(middle - width / 2, free_from))
        free_from = lefts[-1] + width
    free_until: float = limit
    for index in reversed(range(len(lefts))):
        free_until = lefts[index] = min(lefts[index], free_until - widths[index])
    return lefts


def polylines(trace: Envelope, left: float, zero: float, scale: float) -> Iterator[QPolygonF]:
    """Steps, broken wherever a value is missing: a slanted line would show values that were never read.

    In pixels, x is `left` plus the column, and y is `zero - scale * value`.
    """
    for start, stop, _ in runs(np.where(np.isnan(trace.low), np.nan, 1.0)):
        low, high, last = (column[start:stop] for column in trace)
        last = np.where(np.isnan(last), low, last)
        before = np.append(last[0], last[:-1])
        is_corner = low != high
        is_corner[[0, -1]] = True
        corners = np.flatnonzero(is_corner)
        line = QPolygonF()
        line.resize(4 * len(corners))
        # Filled in place, since a QPointF for each corner would take longer than all the drawing.
        # A QPointF is two doubles, or 16 bytes.
        memory = cast(Any, shiboken6.VoidPtr)(line.data(), line.size() * 16, True)
        points = np.frombuffer(memory, np.float64).reshape(-1, 4, 2)
        points[:, :, 0] = (left + start + corners)[:, None]
        points[:, :, 1] = zero - scale * np.column_stack([before, low, high, last])[corners]
        yield line
