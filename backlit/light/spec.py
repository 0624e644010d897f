"""What a brightness table is asked to be. A profile keeps this as its [light] table."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from devices.description.model import Chip
from devices.description.values import parse_value, stored_form
from support.errors import InputError, quoted, suggestion
from support.units import fold, parse_integer, parse_quantity

KEYS = ("steps", "curve", "lowest", "highest", "measured", "measured_at", "counts")
FEWEST_STEPS = 3
MOST_STEPS = 65535
MOST_COUNTS = 1_000_000
_LEAST_SHARE = 1e-7
_NITS = re.compile(r"(.+?)(nits?|cd/m\^?2)")
_GAMMA = re.compile(r"gamma[-_=]?(\d{1,2}([.,]\d{1,6})?)")
_LEAST_GAMMA = 0.1
_MOST_GAMMA = 10
_CURVES = {"lstar": "lstar", "l*": "lstar", "log": "log", "logarithmic": "log", "linear": "linear"}


class Level(NamedTuple):
    """A light, as a fraction of full scale or in nits."""

    value: float
    unit: Literal["%", "nits"]

    def __str__(self) -> str:
        return f"{self.value * 100:.6g} %" if self.unit == "%" else f"{self.value:.6g} nits"


_USUAL_LOWEST = Level(0.001, "%")
_FULL_SCALE = Level(1.0, "%")


@dataclass(frozen=True)
class LightSpec:
    steps: int = 256
    curve: str = "lstar"
    """One of lstar, log and linear, or gamma with its exponent."""
    lowest: Level = _USUAL_LOWEST
    highest: Level = _FULL_SCALE
    measured: Path | None = None
    measured_at: int | None = None
    """The code of the current setting during the measurement, for a file that does not say."""
    counts: int = 65535
    """For a chip that is dimmed by a pin, the count at which the host's PWM is always high."""

    @property
    def gamma(self) -> float:
        return float(self.curve.removeprefix("gamma"))

    def changed(self, chip: Chip, typed: Mapping[str, object], folder: Path = Path()) -> "LightSpec":
        """With these keys as a user typed them. A relative path starts from `folder`."""
        values = {key.lower(): parse_entry(chip, key.lower(), value, folder) for key, value in typed.items()}
        is_another_file = values.get("measured", self.measured) != self.measured
        return replace(replace(self, measured_at=None) if is_another_file else self, **values)

    def stored(self, chip: Chip, folder: Path) -> dict[str, str | int]:
        """As a profile in this folder holds it."""
        stored: dict[str, str | int] = {
            "steps": self.steps,
            "curve": self.curve,
            "lowest": str(self.lowest),
            "highest": str(self.highest),
        }
        current = chip.role("current")
        if self.measured:
            stored["measured"] = _path_from(folder, self.measured)
        if current and self.measured_at is not None:
            stored["measured_at"] = stored_form(current, self.measured_at)
        if self.counts != LightSpec.counts:
            stored["counts"] = self.counts
        return stored


def _path_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path, _absolute(folder))).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def _absolute(path: Path) -> Path:
    """Unlike `resolve`, this does not look at the disk."""
    return Path(os.path.normpath(path.absolute()))


def parse_entry(chip: Chip, key: str, value: object, folder: Path) -> Any:
    text = str(value).strip()
    match key:
        case "steps":
            return _whole_number(key, text, FEWEST_STEPS, MOST_STEPS)
        case "counts":
            return _whole_number(key, text, 2, MOST_COUNTS)
        case "curve":
            return _parse_curve(text)
        case "lowest" | "highest":
            return _parse_level(key, text)
        case "measured":
            return _absolute(folder / text.replace("\\", "/")) if text else None
        case "measured_at" if current := chip.role("current"):
            return parse_value(current, text)
        case "measured_at":
            raise InputError(f"The {chip.name} has no current setting for measured_at to give.", "Leave it out.")
    raise InputError(f"[light] has no key {quoted(key)}.", suggestion(key, KEYS) or f"It has {', '.join(KEYS)}.")


def _whole_number(key: str, text: str, least: int, most: int) -> int:
    number = parse_integer(text)
    if number is None or not least <= number <= most:
        raise InputError(f"{quoted(text)} is no number of {key}.", f"Give a whole number from {least} to {most}.")
    return number


def _parse_curve(text: str) -> str:
    name = fold(text)
    if name in _CURVES:
        return _CURVES[name]
    found = _GAMMA.fullmatch(name)
    exponent = float(found[1].replace(",", ".")) if found else 0
    if not _LEAST_GAMMA <= exponent <= _MOST_GAMMA:
        raise InputError(
            f"There is no curve {quoted(text)}.",
            f"Use lstar, log, linear, or gamma with an exponent from {_LEAST_GAMMA} to {_MOST_GAMMA}, as in gamma2.2.",
        )
    return f"gamma{exponent:g}"


def _parse_level(key: str, text: str) -> Level:
    folded = fold(text)
    in_nits = _NITS.fullmatch(folded)
    if in_nits:
        level = Level(parse_quantity(in_nits[1], ""), "nits")
    elif folded.endswith("%"):
        level = Level(parse_quantity(folded, "%"), "%")
    else:
        raise InputError(f"The {key} light, {quoted(text)}, has no unit.", "Write it like 0.1% or 800nits.")
    if level.value < _LEAST_SHARE:
        raise InputError(
            f"The {key} light, {quoted(text)}, is too low.", "Step 0 is off already; give a light above it."
        )
    if level.unit == "%" and level.value > 1:
        raise InputError(f"The {key} light, {quoted(text)}, is above full scale.", "Give 100% at most.")
    return level
