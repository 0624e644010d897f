"""The currents of a boost or a SEPIC at one supply voltage, in continuous or discontinuous conduction.

All losses act as one drop beside the diode's, so the converter has to push against more than its output. In
continuous conduction that gives the datasheets' own equations. A SEPIC has two equal, separate inductors.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple


class _Ramp(NamedTuple):
    """A current that changes evenly, for a share of the period."""

    share: float
    start: float
    end: float


def _mean_square(ramps: Iterable[_Ramp]) -> float:
    return sum(share * (start**2 + start * end + end**2) / 3 for share, start, end in ramps)


def _without_mean(mean_square: float, mean: float) -> float:
    """The RMS value of what a capacitor takes of a current."""
    return math.sqrt(max(0.0, mean_square - mean**2))


def continuous_duty(is_sepic: bool, supply: float, pushed: float) -> float:
    return pushed / (supply + pushed) if is_sepic else max(0.0, 1 - supply / pushed)


@dataclass(frozen=True)
class OperatingPoint:
    """The switch and the diode take turns to carry one current, which in a SEPIC is the sum of both inductors'."""

    is_sepic: bool
    load: float
    drawn: float
    """From the supply, on average."""
    duty: float
    diode_share: float
    valley: float
    peak: float

    @property
    def _on(self) -> _Ramp:
        return _Ramp(self.duty, self.valley, self.peak)

    @property
    def _off(self) -> _Ramp:
        return _Ramp(self.diode_share, self.peak, self.valley)

    @property
    def _idle(self) -> _Ramp:
        return _Ramp(max(0.0, 1 - self.duty - self.diode_share), 0, 0)

    def _first(self, ramp: _Ramp) -> _Ramp:
        """The input inductor's part of a ramp."""
        if not self.is_sepic:
            return ramp
        surplus = self.drawn - self.load
        return _Ramp(ramp.share, (ramp.start + surplus) / 2, (ramp.end + surplus) / 2)

    def _second(self, ramp: _Ramp) -> _Ramp:
        first = self._first(ramp)
        return _Ramp(ramp.share, ramp.start - first.start, ramp.end - first.end)

    @property
    def inductor_peak(self) -> float:
        return self._first(self._on).end

    @property
    def inductor2_peak(self) -> float:
        return self._second(self._on).end

    @property
    def ripple(self) -> float:
        """In one inductor, from peak to peak."""
        return self.inductor_peak - self._first(self._on).start

    @property
    def switch_rms(self) -> float:
        return math.sqrt(_mean_square([self._on]))

    @property
    def input_capacitor_rms(self) -> float:
        return _without_mean(_mean_square(map(self._first, (self._on, self._off, self._idle))), self.drawn)

    @property
    def output_capacitor_rms(self) -> float:
        return _without_mean(_mean_square([self._off]), self.load)

    @property
    def coupling_capacitor_rms(self) -> float:
        return math.sqrt(_mean_square([self._second(self._on), self._first(self._off), self._first(self._idle)]))

    @property
    def output_charge(self) -> float:
        """What the output capacitor gives up in a period, times the frequency."""
        if self.valley >= self.load:
            return self.load * (1 - self.diode_share)
        return self.diode_share * (self.peak - self.load) ** 2 / (2 * (self.peak - self.valley))


class Stage(NamedTuple):
    is_sepic: bool
    pushed: float
    """The output voltage with the losses' drop."""
    load: float
    reactance: float
    """The frequency times one inductor's inductance. Infinity leaves out the ripple."""

    def at(self, supply: float) -> OperatingPoint:
        duty = continuous_duty(self.is_sepic, supply, self.pushed)
        mean = self.load / (1 - duty)
        drawn = mean - self.load if self.is_sepic else mean
        swing = (2 if self.is_sepic else 1) * supply * duty / self.reactance
        if swing <= 2 * mean:
            return OperatingPoint(self.is_sepic, self.load, drawn, duty, 1 - duty, mean - swing / 2, mean + swing / 2)
        # The current rests at zero. Both slopes stay, and the triangle shrinks until its mean is what the load needs.
        shrink = math.sqrt(2 * mean / swing)
        return OperatingPoint(self.is_sepic, self.load, drawn, duty * shrink, (1 - duty) * shrink, 0, swing * shrink)

    def across(self, lowest: float, highest: float, steps: int = 32) -> list[OperatingPoint]:
        """Ripple and RMS currents can be worst anywhere in a supply range."""
        return [self.at(lowest + (highest - lowest) * step / steps) for step in range(steps + 1)]
