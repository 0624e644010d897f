"""A smooth curve through rising points that never overshoots them (Fritsch and Butland, 1984)."""

import numpy as np

from devices.physics.waveform import Array


class RisingCurve:
    """Outside its points it holds their end values."""

    def __init__(self, x: Array, y: Array) -> None:
        self._x = x
        self._y = y
        if len(x) > 1:
            self._widths = np.diff(x)
            self._slopes = _slopes_at_points(self._widths, np.diff(y) / self._widths)

    def __call__(self, at: Array) -> Array:
        if len(self._x) == 1:
            return np.full_like(at, self._y[0])
        piece = np.clip(np.searchsorted(self._x, at) - 1, 0, len(self._widths) - 1)
        width = self._widths[piece]
        done = np.clip((at - self._x[piece]) / width, 0, 1)
        left = 1 - done
        from_start = self._y[piece] * (1 + 2 * done) + self._slopes[piece] * width * done
        from_end = self._y[piece + 1] * (1 + 2 * left) - self._slopes[piece + 1] * width * left
        return np.asarray(from_start * left * left + from_end * done * done)


def _slopes_at_points(widths: Array, secants: Array) -> Array:
    """Each inner one is a weighted harmonic mean of the secants beside it."""
    before = secants[:-1]
    after = secants[1:]
    weight = (widths[:-1] + 2 * widths[1:]) / (3 * (widths[:-1] + widths[1:]))
    inner = before * after / np.maximum(weight * after + (1 - weight) * before, 1e-300)
    return np.concatenate([secants[:1], inner, secants[-1:]])
