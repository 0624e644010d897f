"""The light that a chip and its panel give at each brightness level, by the preview's physics and a measured curve."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from backlit.light.control import Control
from backlit.light.measured import Measured
from backlit.light.spline import RisingCurve
from devices.physics.dimming import Dimming
from devices.physics.dimming_settings import dimming_of
from devices.physics.effective import Setup
from devices.physics.waveform import Array
from support.errors import InputError

Levels = NDArray[np.int64]
_TINY = 1e-300
_GRID_POINTS = 8193
_STRAIGHT = Dimming("dc", 0.0, 1, False, None, 1.0, 0.0)
"""For a descriptor with no equations: the light is in proportion to the brightness."""


def dimming_or_straight(setup: Setup) -> Dimming:
    return dimming_of(setup) if setup.chip.spec.family else _STRAIGHT


def as_measured(setup: Setup, measured: Measured, measured_at: int | None) -> Setup:
    """The settings during a measurement. What its file does not say is taken to be as it is now."""
    current = setup.chip.role("current")
    given = {current.name: measured_at} if current and measured_at is not None else {}
    return replace(
        setup, codes={**setup.codes, **given, **measured.settings}, board=setup.board.changed(measured.board)
    )


class Panel:
    """Nits against the strings' drive.

    A drive that was not measured is set against the measured one of the same duty and the nearest amplitude, and its
    light is taken to be in proportion to the amplitude.
    """

    def __init__(self, measured: Measured, then: Setup, now: Setup) -> None:
        self.setup = then
        dimming = dimming_or_straight(then)
        resistors = then.board.number("r_iset"), now.board.number("r_iset")
        self._gain = resistors[0] / resistors[1] if resistors[0] and resistors[1] else 1.0
        """The ISET current now, against that of the measurement."""
        points = measured.points
        self.black = points[0].nits if points[0].brightness == 0 else 0.0
        levels, duties = dimming.output(np.array([point.brightness for point in points]), np)
        averages = levels * duties
        above_black = np.array([point.nits for point in points]) - self.black
        is_lit = (averages > 0) & (above_black > 0)
        if not is_lit.any():
            raise InputError(f"By the settings, the panel was dark for all of {measured.path}.", "Check the current.")
        self._averages, first = np.unique(averages[is_lit], return_index=True)
        lit = above_black[is_lit][first]
        self._curve = RisingCurve(np.log(self._averages), np.log(lit))
        self._pulse_level = float(dimming.output(dimming.knee)[0])
        self._full_level = float(dimming.output(1.0)[0])

    def _nearest_measured(self, level: Array, duty: Array) -> Array:
        """The average drive of the measurement that tells most about this one."""
        amplitude = np.clip(level * self._gain, self._pulse_level, self._full_level)
        if self._pulse_level:
            amplitude = np.where(duty < 1, self._pulse_level, amplitude)
        return np.asarray(amplitude * duty)

    def nits(self, level: Array, duty: Array) -> Array:
        known = np.clip(self._nearest_measured(level, duty), self._averages[0], self._averages[-1])
        return np.asarray(self.black + np.exp(self._curve(np.log(known))) * level * self._gain * duty / known)

    def outside(self, level: Array, duty: Array) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which lit drives lie below what was measured, and which above."""
        average = self._nearest_measured(level, duty)
        return (average > 0) & (average < self._averages[0] * (1 - 1e-9)), average > self._averages[-1] * (1 + 1e-9)


class Response:
    """Light is in nits where there is a panel, and otherwise a share of the full current. It never falls."""

    def __init__(self, setup: Setup, control: Control, panel: Panel | None) -> None:
        self.setup = setup
        self.control = control
        self.panel = panel
        self.dimming = dimming_or_straight(setup)
        self.black = panel.black if panel else 0.0
        self.full = float(self.light(np.array([control.top]))[0])

    def drive(self, levels: Levels) -> tuple[Array, Array]:
        return self.dimming.output(levels / self.control.top, np)

    def light(self, levels: Levels) -> Array:
        level, duty = self.drive(levels)
        return self.panel.nits(level, duty) if self.panel else level * duty

    @cached_property
    def _grid(self) -> tuple[Levels, Array]:
        """Evenly spaced levels with their light, which spare the bisection most of its turns."""
        levels = np.unique(np.linspace(0, self.control.top, _GRID_POINTS).astype(np.int64))
        return levels, self.light(levels)

    def first_reaching(self, wanted: Array) -> Levels:
        """For each light the lowest level that gives as much, or one past the top. All are bisected at once."""
        grid, light = self._grid
        bounds = np.concatenate([[-1], grid, [self.control.top + 1]])
        place = np.searchsorted(light, wanted)
        too_dim = bounds[place]
        enough = bounds[place + 1]
        while (enough - too_dim).max() > 1:
            middle = np.maximum((too_dim + enough) // 2, 0)
            is_enough = self.light(middle) >= wanted
            enough = np.where(is_enough, middle, enough)
            too_dim = np.where(is_enough, too_dim, middle)
        return enough

    @cached_property
    def least_lit_level(self) -> int:
        if self.light(np.array([1]))[0] > self.black:
            return 1
        return min(int(self.first_reaching(np.array([self.black * (1 + 1e-12) + _TINY]))[0]), self.control.top)

    def nearest(self, wanted: Array) -> Levels:
        """The lit level whose light is nearest to each."""
        least = self.least_lit_level
        above = np.clip(self.first_reaching(wanted), least, self.control.top)
        below = np.maximum(above - 1, least)
        is_below_nearer = wanted - self.light(below) < self.light(above) - wanted
        return np.where(is_below_nearer, below, above)

    def surest(self, levels: Levels) -> Levels:
        """Of all the levels that give the same light, the middle one, which least depends on how the chip rounds."""
        top = self.control.top
        light = self.light(levels)
        first = self.first_reaching(light * (1 - 1e-12))
        last = self.first_reaching(light * (1 + 1e-12)) - 1
        # Every level under the shortest pulse gives that pulse, so there the one that asks for it is meant.
        amplitude, duty = self.drive(levels)
        asking = np.rint(amplitude * duty / self.dimming.scale * top).astype(np.int64)
        middle = np.where(first <= self.least_lit_level, np.clip(asking, first, last), (first + last) // 2)
        return np.where(last == top, top, middle)
