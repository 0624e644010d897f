"""Step the brightness, take a reading at each step, and keep them in a CSV file.

A front end calls `show_next`, waits, reads its meter and calls `record` until `is_done`, and then `end` whatever has
happened. `run_sweep` does that on one thread.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from backlit.bus.connection import Connection
from backlit.light.control import SHAPING_ROLES
from backlit.light.lamp import Lamp
from backlit.light.measured import drift_findings, drift_of, flat_top
from backlit.light.meter import Meter, NoReading
from backlit.light.readings import FORMAT, RECORDED_PARTS, Reading
from backlit.light.response import Response
from backlit.light.wording import name_ranges
from devices.description.values import stored_form
from support.errors import BacklitError, InputError, quoted
from support.findings import Finding
from support.folders import free_path
from support.spreadsheet import to_csv
from support.textfiles import check_not_write_protected, write_atomically
from support.units import format_quantity, parse_integer, parse_quantity
from support.user_commands import CommandFailed

USUAL_POINTS = 33
_FEWEST_POINTS = 3
_MOST_POINTS = 1001
_LONGEST_SETTLING = 600
_LOWEST_SHARE = 1e-4
_MOST_FAILURES_IN_A_ROW = 3
_LEAST_RISE = 2


class Point(NamedTuple):
    level: int
    brightness: float
    nits: float | None
    """None if the reading failed."""
    elapsed: float


@dataclass(frozen=True)
class SweepResult:
    """`points` has each brightness, from 0 to 1, with its nits, or with None if the reading failed.

    `drift` is how the first point had changed when it was measured again at the end, as a signed fraction.
    """

    points: tuple[tuple[float, float | None], ...]
    drift: float | None
    findings: tuple[Finding, ...]


def parse_points(typed: object) -> int:
    count = parse_integer(str(typed))
    if count is None or not _FEWEST_POINTS <= count <= _MOST_POINTS:
        raise InputError(f"A sweep cannot have {quoted(typed)} points.", f"Give {_FEWEST_POINTS} to {_MOST_POINTS}.")
    return count


def parse_settling(typed: object) -> float:
    seconds = parse_quantity(str(typed), "s")
    if not 0 <= seconds <= _LONGEST_SETTLING:
        raise InputError(f"A sweep cannot settle for {quoted(typed)}.", f"Give 0 to {_LONGEST_SETTLING} s.")
    return seconds


def usual_settling(meter_kind: str) -> float:
    """The simulated meter needs no time, but the converter does."""
    return 0.05 if meter_kind == "simulated" else 1.0


def plan_levels(response: Response, count: int) -> list[int]:
    """From full down to off, evenly in the cube root of the light, which is how the eye sees it; then full again."""
    least = float(response.light(np.array([response.least_lit_level]))[0]) / response.full
    shares = np.linspace(1, max(least, _LOWEST_SHARE) ** (1 / 3), count - 1) ** 3
    lit = response.surest(response.nearest(shares * response.full)).tolist()
    return [*dict.fromkeys(lit), 0, lit[0]]


class Sweep:
    """The file is written again after each reading, so that it has the points so far however the sweep ends."""

    def __init__(self, connection: Connection, path: Path, count: int, settling: float, meter_kind: str) -> None:
        """`meter_kind` is a word for the file: command, typed, script or simulated."""
        check_not_write_protected(path)
        if not path.absolute().parent.is_dir() or path.is_dir():
            raise InputError(f"Cannot write {path}.", "Name a file in a folder that exists.")
        self.lamp = Lamp(connection, "sweep")
        if not self.lamp.response.full:
            raise InputError("The chip's settings give no light even at full brightness.", "Raise the current.")
        self.path = path
        self._draft = free_path(path.with_stem(f"{path.stem}-unfinished")) if path.is_file() else path
        """An earlier sweep is replaced only by a whole one."""
        self.levels = plan_levels(self.lamp.response, count)
        self.wait = self.lamp.response.dimming.slope_duration + settling
        """Seconds from setting a brightness to reading it."""
        self.points: list[Point] = []
        self._meter_kind = meter_kind
        self._clock = connection.clock
        self._began = self._clock.now()

    @property
    def is_done(self) -> bool:
        return len(self.points) == len(self.levels)

    @property
    def next_level(self) -> int:
        return self.levels[len(self.points)]

    @property
    def next_brightness(self) -> float:
        return self.next_level / self.lamp.control.top

    def show_next(self) -> None:
        self.lamp.set_level(self.next_level)

    def record(self, reading: float | BacklitError | None) -> None:
        """Takes the nits, the meter's failure, or None for a point that was skipped. A disturbed chip's is dropped."""
        self.lamp.check()
        if isinstance(reading, BacklitError) and not self.points:
            raise reading
        nits = None if isinstance(reading, BacklitError) else reading
        self.points.append(Point(self.next_level, self.next_brightness, nits, self._clock.now() - self._began))
        write_atomically(self.path if self.is_done else self._draft, self._csv().encode())
        if self.is_done and self._draft != self.path:
            self._draft.unlink(missing_ok=True)
        latest = self.points[-_MOST_FAILURES_IN_A_ROW:]
        keeps_failing = len(latest) == _MOST_FAILURES_IN_A_ROW and all(point.nits is None for point in latest)
        if isinstance(reading, BacklitError) and keeps_failing:
            raise reading

    def end(self) -> None:
        self.lamp.give_back()

    def _csv(self) -> str:
        setup = self.lamp.setup
        facts: dict[str, object] = {
            "backlit_sweep": FORMAT,
            "chip": setup.chip.id,
            "time": datetime.fromtimestamp(self._began).isoformat(timespec="seconds"),
            "meter": self._meter_kind,
        }
        for role in ("current", *SHAPING_ROLES):
            field = setup.chip.role(role)
            code = setup.code(role)
            if field and code is not None:
                # A comma in a label would part the line into cells.
                facts[field.name] = code if field.codes else stored_form(field, code)
        facts |= {key: value for key, value in setup.fitted.stored().items() if key in RECORDED_PARTS}
        heading = "".join(f"# {name} = {value}\n" for name, value in facts.items())
        rows = [
            (round(point.brightness * 100, 6), _rounded(point.nits), _status(point), round(point.elapsed, 1))
            for point in self.points
        ]
        return heading + to_csv([("brightness_pct", "nits", "status", "elapsed_s"), *rows])

    @property
    def progress(self) -> str:
        """What there is to show for a sweep that has ended early."""
        count = len(self.points)
        return (
            f"{count} of {len(self.levels)} readings are kept in {self.path if self.is_done else self._draft}."
            if count
            else "No reading was taken."
        )

    def result(self) -> SweepResult:
        """For a sweep that is done."""
        first = self.points[0]
        again = self.points[-1]
        findings = []
        drift = None
        if first.nits and again.nits is not None:
            drift = drift_of([first.nits, again.nits])
            findings += drift_findings([Reading(0, first.brightness, nits) for nits in (first.nits, again.nits)])
        else:
            findings.append(Finding("warning", "The drift is not known, since full scale was not read twice."))
        findings += self._doubts()
        return SweepResult(tuple((point.brightness, point.nits) for point in self.points), drift, tuple(findings))

    def _readings(self) -> list[Reading]:
        return [Reading(0, point.brightness, point.nits) for point in self.points if point.nits is not None]

    def _doubts(self) -> list[Finding]:
        findings = []
        failed = [number for number, point in enumerate(self.points, 1) if point.nits is None]
        nits = [point.nits for point in self.points if point.nits is not None]
        if failed:
            findings.append(Finding("error", f"There is no reading for {name_ranges('point', failed)}."))
        if nits and nits[0] <= _LEAST_RISE * min(nits):
            text = "The light hardly followed the brightness. Check that the meter sees the panel, and what dims it."
            findings.append(Finding("error", text))
        elif nits and (flat := flat_top(sorted(self._readings(), key=lambda reading: reading.brightness))):
            text = (
                f"The light stays the same from {format_quantity(flat[0].brightness, '%')} up. Check the meter's range."
            )
            findings.append(Finding("warning", text))
        if self.lamp.connection.is_wrong_part or not self.lamp.setup.chip.faults:
            findings.append(Finding("warning", "The chip's faults could not be watched."))
        return findings


def _rounded(nits: float | None) -> float | None:
    return None if nits is None else float(f"{nits:.7g}")


def _status(point: Point) -> str:
    return "FAILED" if point.nits is None else "OK"


def try_meter(meter: Meter, brightness: float) -> float | BacklitError | None:
    try:
        return meter(brightness)
    except (NoReading, CommandFailed) as error:
        return error


def run_sweep(sweep: Sweep, meter: Meter, tell: Callable[[Point], object] = lambda point: None) -> SweepResult:
    try:
        while not sweep.is_done:
            sweep.show_next()
            sweep.lamp.connection.clock.sleep(sweep.wait)
            sweep.record(try_meter(meter, sweep.next_brightness))
            tell(sweep.points[-1])
    finally:
        sweep.end()
    return sweep.result()
