"""Make one rising curve of a file's readings, and say by line what is wrong with them."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import median

from backlit.light.readings import Reading, Readings, read_readings
from backlit.light.wording import name_ranges
from devices.description.model import Chip, Codes
from support.errors import InputError
from support.findings import Finding
from support.units import format_quantity

_NOTABLE_DRIFT = 0.02
_IMPLAUSIBLE_DRIFT = 0.25
_LEAST_RISE = 1.1
_FLAT = 0.002
_LEAST_FLAT_SPAN = 0.03
_GAP_AGAINST_NEIGHBOURS = 1.9
_WIDEST_GAP = 0.2
"""In the cube root of the brightness, which is about how the eye measures it."""
_MOST_LISTED = 4


@dataclass(frozen=True)
class Measured:
    path: Path
    points: tuple[Reading, ...]
    """The brightness rises from each to the next, and the light never falls."""
    settings: Codes
    """What the file says that the chip held."""
    board: Mapping[str, float | str]
    is_simulated: bool
    findings: tuple[Finding, ...]


def read_measured(path: Path, chip: Chip, top_code: int) -> Measured:
    readings = read_readings(path, chip, top_code)
    by_brightness: dict[float, list[Reading]] = {}
    for reading in readings.good:
        by_brightness.setdefault(reading.brightness, []).append(reading)
    points = [_one_of(by_brightness[brightness]) for brightness in sorted(by_brightness)]
    kept = _longest_rising(points)
    _check_rises(path, points, kept)
    dropped = sorted(set(points) - set(kept))
    saturated = flat_top(kept)
    kept = kept[: len(kept) - len(saturated)]
    if not any(point.brightness and point.nits for point in kept):
        raise InputError(f"In {path} every lit point reads alike.", "Check the meter's range.")
    findings = [
        *_about_the_file(readings),
        *_falls(dropped),
        *_saturation(saturated),
        *_gaps(points),
        *drift_findings(max(by_brightness.values(), key=lambda same: (len(same), same[0].nits))),
    ]
    named = (Finding(finding.severity, f"{path.name}: {finding.text}") for finding in findings)
    return Measured(path, tuple(kept), readings.settings, readings.board, readings.is_simulated, tuple(named))


def _one_of(same: list[Reading]) -> Reading:
    """A second reading is a check for drift, and the first belongs with its neighbours."""
    return same[0] if len(same) <= 2 else same[0]._replace(nits=median(reading.nits for reading in same))


def _longest_rising(points: list[Reading]) -> list[Reading]:
    """The most points that never fall, so that one wild reading costs only itself."""
    ends: list[int] = []
    """For each length of run, the point that ends the one with the least light."""
    previous: dict[int, int | None] = {}
    for index, point in enumerate(points):
        length = bisect_right(ends, point.nits, key=lambda end: points[end].nits)
        previous[index] = ends[length - 1] if length else None
        ends[length : length + 1] = [index]
    kept = []
    at: int | None = ends[-1]
    while at is not None:
        kept.append(points[at])
        at = previous[at]
    return kept[::-1]


def _check_rises(path: Path, points: list[Reading], kept: list[Reading]) -> None:
    spans_a_range = points[-1].brightness >= 2 * points[0].brightness
    is_flat = spans_a_range and kept[-1].nits < kept[0].nits * _LEAST_RISE
    if is_flat or len(kept) <= len(points) / 2 or not kept[-1].nits:
        raise InputError(
            f"In {path} the light does not rise with the brightness: line {points[0].line} has {points[0].nits:g} nits "
            f"at {_percent(points[0])}, and line {points[-1].line} has {points[-1].nits:g} at {_percent(points[-1])}.",
            "Check the columns, that the meter saw the panel, and that the panel followed the brightness.",
        )


def _percent(point: Reading) -> str:
    return format_quantity(point.brightness, "%")


def _about_the_file(readings: Readings) -> Iterator[Finding]:
    if readings.is_simulated:
        yield Finding("note", "It is of a simulated panel, and says nothing of a real one.")
    for note in readings.notes:
        yield Finding("warning", note)
    if readings.failed_lines:
        yield Finding("warning", f"No good reading is in {name_ranges('line', readings.failed_lines)}; left out.")


def _falls(dropped: list[Reading]) -> Iterator[Finding]:
    if dropped:
        lines = name_ranges("line", [point.line for point in dropped])
        yield Finding("warning", f"The light falls as the brightness rises, at {lines}; left out. Measure there again.")


def flat_top(rising: Sequence[Reading]) -> list[Reading]:
    """The highest points, if they all read alike although the brightness differs."""
    top = rising[-1]
    alike = [point for point in rising if point.nits >= top.nits * (1 - _FLAT)]
    return alike if alike[0].brightness < top.brightness * (1 - _LEAST_FLAT_SPAN) else []


def _saturation(flat: list[Reading]) -> Iterator[Finding]:
    if flat:
        lines = name_ranges("line", [point.line for point in flat])
        text = f"The light stays at {flat[-1].nits:.5g} nits from {_percent(flat[0])} up, at {lines}; left out."
        yield Finding("warning", f"{text} Check the meter's range, and that the converter can carry the load.")


def _gaps(points: list[Reading]) -> Iterator[Finding]:
    """The stretch below the lowest lit point is the table's to speak of."""
    pairs = list(pairwise(point for point in points if point.brightness))
    widths = [after.brightness - before.brightness for before, after in pairs]
    gaps = []
    for index, (before, after) in enumerate(pairs):
        is_inner = 0 < index < len(pairs) - 1
        beside = max(widths[max(0, index - 1) : index] + widths[index + 1 : index + 2], default=1.0)
        lacks_rows = widths[index] > beside * (_GAP_AGAINST_NEIGHBOURS if is_inner else 2 * _GAP_AGAINST_NEIGHBOURS)
        if lacks_rows or after.brightness ** (1 / 3) - before.brightness ** (1 / 3) > _WIDEST_GAP:
            gaps.append(f"from {_percent(before)} (line {before.line}) to {_percent(after)} (line {after.line})")
    if gaps:
        more = f", and {len(gaps) - _MOST_LISTED} more" if len(gaps) > _MOST_LISTED else ""
        yield Finding("warning", f"There is a gap {', '.join(gaps[:_MOST_LISTED])}{more}. The light there is a guess.")


def drift_of(nits: Sequence[float]) -> float:
    """The largest change among readings of one brightness, as a signed share of the earlier one."""
    earlier, later = sorted((nits.index(max(nits)), nits.index(min(nits))))
    return nits[later] / nits[earlier] - 1 if nits[earlier] else 0.0


def drift_findings(same: Sequence[Reading]) -> list[Finding]:
    """`same` has the readings of one brightness, in the order of time."""
    if len(same) < 2 or not same[0].brightness:
        return []
    drift = drift_of([reading.nits for reading in same])
    text = f"At {_percent(same[0])} the light drifted by {drift * 100:+.1f} % while it was measured."
    if abs(drift) > _IMPLAUSIBLE_DRIFT:
        return [Finding("warning", f"{text} That is too much for warming up, so one of those readings is wrong.")]
    if abs(drift) > _NOTABLE_DRIFT:
        return [Finding("warning", f"{text} Let the panel warm up, and sweep again.")]
    return [Finding("note", text)]
