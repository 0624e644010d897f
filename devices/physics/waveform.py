"""String currents over time, and the flicker that follows from them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devices.physics.comfort import low_risk_limit, no_effect_limit
from devices.physics.dimming import Dimming, Drive

Array = NDArray[np.float64]
_SAME_INSTANT = 1e-9  # of a period


@dataclass(frozen=True)
class Waveform:
    """`levels[s, i]` is string s's share of full current from `edges[i]` to `edges[i + 1]`, counted in periods."""

    edges: Array
    levels: Array

    @property
    def total(self) -> Array:
        return np.asarray(self.levels.sum(axis=0))

    def mean(self, trace: Array) -> float:
        return float(trace @ np.diff(self.edges) / self.edges[-1])


def waveform(dimming: Dimming, drive: Drive, periods: int | None = None) -> Waveform:
    """The exact waveform of `periods` periods; by default, of one whole dither pattern."""
    periods = periods or len(drive.pulses)
    pulses = np.array(drive.pulses)
    delays = np.arange(dimming.strings)[:, None] * dimming.phase / 360
    numbers = np.arange(-1, periods)  # a delayed pulse of the period before reaches into the first
    rising = numbers + delays
    falling = rising + pulses[numbers % len(pulses)]
    every_edge = np.append([rising, falling], [0, periods])
    edges = np.unique(np.clip(every_edge, 0, periods))
    edges = edges[np.append(np.diff(edges) > _SAME_INSTANT, True)]
    midpoints = (edges[:-1] + edges[1:]) / 2
    number, into_period = np.divmod(midpoints - delays, 1)
    is_lit = into_period < pulses[number.astype(int) % len(pulses)]
    return Waveform(edges, drive.level * is_lit)


@dataclass(frozen=True)
class Flicker:
    frequency: float
    """The lowest frequency present; 0 for steady light."""
    percent: float
    index: float

    @property
    def rating(self) -> str:
        if self.percent <= no_effect_limit(self.frequency) or not self.frequency:
            return "no observable effect"
        return "low risk" if self.percent <= low_risk_limit(self.frequency) else "above the low-risk line"


def flicker(dimming: Dimming, wave: Waveform, trace: Array) -> Flicker:
    high = trace.max()
    low = trace.min()
    mean = wave.mean(trace)
    if high - low < 1e-12:
        return Flicker(0.0, 0.0, 0.0)
    periods = wave.edges[-1]
    harmonics = np.arange(1, round(periods) * dimming.strings + 1)
    # The spectrum of a stepped waveform is that of its steps.
    steps = trace - np.roll(trace, 1)
    angles = 2 * np.pi * np.outer(harmonics, wave.edges[:-1] / periods)
    strengths = np.hypot(np.cos(angles) @ steps, np.sin(angles) @ steps)
    lowest = harmonics[np.argmax(strengths > 1e-7 * high)]
    index = wave.mean(np.maximum(trace - mean, 0)) / mean
    return Flicker(float(dimming.frequency * lowest / periods), float(100 * (high - low) / (high + low)), index)


def luminance_of(lightness: Array) -> Array:
    """The reverse of `lightness`."""
    return np.asarray(np.where(lightness > 8, ((lightness + 16) / 116) ** 3, lightness * (3 / 29) ** 3))


def lightness(luminance: Array) -> Array:
    """CIE L*, from 0 to 100, of a luminance relative to white."""
    return np.asarray(np.where(luminance > (6 / 29) ** 3, 116 * np.cbrt(luminance) - 16, luminance * (29 / 3) ** 3))
