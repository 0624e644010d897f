"""The brightness path: from a requested brightness to each string's pulses."""

import math
from dataclasses import dataclass
from typing import Any

ADVANCED_SLOPE_STRETCH = 1.5
"""Assumed: the datasheets say only that the advanced slope takes longer."""

MODE_NAMES = {"pwm": "PWM", "mixed": "mixed", "direct": "direct PWM", "dc": "DC"}


class _OneValue:
    """NumPy's functions for a single number, since most commands and the simulator start sooner without it."""

    maximum = staticmethod(max)
    floor = staticmethod(math.floor)
    rint = staticmethod(round)

    @staticmethod
    def where(condition: bool, if_true: float, if_false: float) -> float:
        return if_true if condition else if_false


@dataclass(frozen=True)
class Drive:
    """What one string gets. `level` is its amplitude as a fraction of the ISET current."""

    level: float
    pulses: tuple[float, ...]
    """The duty of each period in one whole dither pattern."""

    @property
    def duty(self) -> float:
        return sum(self.pulses) / len(self.pulses)

    @property
    def average(self) -> float:
        return self.level * self.duty

    @property
    def repeat(self) -> int:
        """After how many periods the pulses repeat."""
        count = len(self.pulses)
        return next(n for n in (1, 2, 4, 8, 16, count) if self.pulses == self.pulses[:n] * (count // n))


@dataclass(frozen=True)
class Dimming:
    """Frequencies are in Hz, times in seconds and currents in amperes."""

    mode: str
    frequency: float
    strings: int
    phase_shift: bool
    full_current: float | None
    """One string's current at level 1, if the ISET resistor is known."""
    scale: float
    """The fraction of that current which the current register leaves."""
    min_pulse: float
    threshold: float = 0.0
    """In mixed mode, the brightness below which the light is pulsed."""
    ticks: int | None = None
    """Counter steps in a period; None where the pulse follows an input."""
    dac_top: int | None = None
    """The highest code of the current DAC, if the chip has one. If not, `min_level` is its least amplitude."""
    min_level: float = 0.0
    dither_bits: int = 0
    most_periods_per_pulse: int = 1
    """At the low end, only one period in this many need carry a pulse."""
    slope_time: float = 0.0
    slope_advanced: bool = False
    input_floor: float = 0.0
    """The least brightness that the PWM input can ask for."""
    input_steps: float = math.inf
    """How many duty cycles the PWM input tells apart."""
    input_hysteresis: float = 0.0
    """The least change of brightness that the PWM input is sure to follow."""
    dark_below: float = 0.0
    """Pulses shorter than this light nothing, since the output is too low while they last."""
    notes: tuple[str, ...] = ()

    @property
    def period(self) -> float:
        """Steady light has none, and is drawn with a millisecond."""
        return 1 / self.frequency if self.frequency else 1e-3

    @property
    def phase(self) -> float:
        return 360 / self.strings if self.phase_shift and self.strings > 1 else 0.0

    @property
    def min_duty(self) -> float:
        if self.ticks:
            return round(self.min_pulse * self.frequency * self.ticks) / self.ticks
        return min(1.0, self.min_pulse * self.frequency)

    @property
    def ratio(self) -> float:
        """Full brightness over the least that is not off."""
        return min(self.output_ratio, 1 / self.input_floor) if self.input_floor else self.output_ratio

    @property
    def output_ratio(self) -> float:
        """The same, whatever the input can ask for."""
        if self.mode == "dc":
            return float(max(1, round(self.dac_top * self.scale))) if self.dac_top else 1 / self.min_level
        least_duty = max(self.min_duty / self.most_periods_per_pulse, min(1.0, self.dark_below * self.frequency))
        return 1 / least_duty / (self.threshold if self.mode == "mixed" else 1)

    @property
    def resolution_bits(self) -> float | None:
        """Bits that the counter or the current DAC resolves, which the input and the 16-bit brightness cap."""
        if self.mode == "dc":
            return math.log2(min(self.output_ratio + 1, self.input_steps)) if self.dac_top else None
        if not self.ticks:
            return None
        counted = math.log2(self.ticks / (self.threshold if self.mode == "mixed" else 1)) + self.dither_bits
        return min(16.0, counted, math.log2(self.input_steps))

    @property
    def slope_duration(self) -> float:
        return self.slope_time * (ADVANCED_SLOPE_STRETCH if self.slope_advanced else 1)

    def slope(self, start: float, end: float, elapsed: float) -> float:
        """The brightness `elapsed` seconds into a step."""
        if elapsed >= self.slope_duration:
            return end
        done = max(0.0, elapsed) / self.slope_duration if self.slope_duration else 0.0
        if self.slope_advanced:
            done = done * done * (3 - 2 * done)  # an S-curve
        return start + (end - start) * done

    @property
    def knee(self) -> float:
        """The brightness below which the light is pulsed."""
        return {"dc": 0.0, "mixed": self.threshold}.get(self.mode, 1.0)

    def drive(self, brightness: float) -> Drive:
        """`brightness` runs from 0 to 1."""
        level, duty = self.output(brightness)
        is_steady = self.knee < 1 and self._as_measured(brightness, _OneValue) >= self.knee
        return Drive(level, (duty,) if is_steady else self._pulses(duty))

    def output(self, brightness: Any, maths: Any = _OneValue) -> tuple[Any, Any]:
        """The amplitude and the mean duty. With NumPy as `maths`, it takes and gives whole arrays."""
        asked = self._as_measured(brightness, maths)
        level = self._level(maths.maximum(asked, self.knee), maths)
        pulsed_duty = self._duty(asked / self.knee, maths) if self.knee else 0.0
        duty = maths.where(asked >= self.knee, 1.0, pulsed_duty) * (asked > 0)
        is_dark = (duty > 0) & (duty < self.dark_below * self.frequency)
        return maths.where(is_dark, 0.0, level), duty

    def _as_measured(self, brightness: Any, maths: Any) -> Any:
        """What the PWM input makes of a brightness."""
        counted = brightness
        if self.input_steps < math.inf:
            counted = maths.rint(brightness * self.input_steps) / self.input_steps
        return maths.maximum(counted, self.input_floor) * (brightness > 0)

    def _level(self, fraction: Any, maths: Any) -> Any:
        if self.dac_top:  # rounded down: a real LP8866 reports 0x1FF at its 12.5 % point
            return maths.floor(fraction * self.scale * self.dac_top + 1e-9) / self.dac_top
        return self.scale * maths.maximum(fraction, self.min_level) * (fraction > 0)

    def _duty(self, wanted: Any, maths: Any) -> Any:
        periods = 1 << self.dither_bits
        floor = self.min_duty
        counted = maths.rint(wanted * self.ticks * periods) / (self.ticks * periods) if self.ticks else wanted
        if not floor:
            return counted
        lit_periods = maths.maximum(maths.rint(wanted / floor * periods), periods // self.most_periods_per_pulse)
        return maths.where(wanted < floor, floor * lit_periods / periods, counted)

    def _pulses(self, duty: float) -> tuple[float, ...]:
        """The dither pattern that has this mean duty."""
        periods = 1 << self.dither_bits
        floor = self.min_duty
        if duty < floor:
            return tuple(floor * on for on in _spread(round(duty / floor * periods), periods))
        if not self.ticks:
            return (duty,)
        base_ticks, longer_periods = divmod(round(duty * self.ticks * periods), periods)
        return tuple((base_ticks + extra) / self.ticks for extra in _spread(longer_periods, periods))


def _spread(count: int, periods: int) -> list[int]:
    """Mark `count` of the periods, as evenly as they go."""
    return [int(index * count % periods < count) for index in range(periods)]
