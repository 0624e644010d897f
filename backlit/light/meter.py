"""A meter is any command that prints a number, a person who types one, or the simulator's."""

import math
import re
from collections.abc import Callable
from functools import partial

from support.errors import BacklitError, InputError, quoted
from support.units import MAY_BE_THOUSANDS
from support.user_commands import run_user_command
from transports.simulator.transport import SimulatorTransport

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[-+]?\d{1,3})?"
_XYZ = re.compile(rf"Result is XYZ:\s*{_NUMBER}\s+({_NUMBER})", re.IGNORECASE)  # as ArgyllCMS prints it
_UNIT = re.compile(r"cd\s*/\s*m\s*\^?\s*[2²]", re.IGNORECASE)
_LABEL = r"(?:(?:lv?|y|lum|luminance|nits)\s*[:=]?\s*)?"
_ONE_READING = re.compile(rf"{_LABEL}({_NUMBER})\s*(?:nits?)?", re.IGNORECASE)
_MOST_NITS = 1e7
"""Instruments report an overload as a huge number, such as 9.9e37."""
_DARK_NOISE = 0.1

Meter = Callable[[float], float | None]
"""It is told the brightness, from 0 to 1, and gives the nits, or None to skip the point."""


class NoReading(BacklitError):
    """The meter gave no luminance."""


def parse_reading(text: str) -> float:
    """The luminance in nits, from the last line that a meter printed or a person typed."""
    lines = _UNIT.sub("", text).strip().splitlines() or [""]
    found = _XYZ.search(text) or _ONE_READING.fullmatch(lines[-1].strip())
    if not found or MAY_BE_THOUSANDS.fullmatch(found[1]):
        raise NoReading(f"{quoted(lines[-1])} is not one luminance.", "It takes a number in nits, such as 812.5.")
    return checked_reading(float(found[1].replace(",", ".")))


def checked_reading(nits: float) -> float:
    if not (math.isfinite(nits) and -_DARK_NOISE < nits < _MOST_NITS):
        raise NoReading(f"{nits:g} nits cannot be a luminance.", "Check the meter's range.")
    return max(nits, 0.0)


def _read_by_command(command: str, brightness: float) -> float:
    """The command is told the brightness, so that it can set the PWM of a chip that has no register."""
    return parse_reading(run_user_command(command, "The meter command", {"BACKLIT_BRIGHTNESS": f"{brightness:.7f}"}))


def choose_meter(
    meter: str | Callable[[float], float] | None, simulator: SimulatorTransport | None
) -> tuple[str, Meter]:
    """For a command, a script's function, or None for the simulator's. Also gives a word for the sweep's file."""
    if callable(meter):
        return "script", lambda brightness: checked_reading(float(meter(brightness)))
    if meter is not None:
        return "command", partial(_read_by_command, meter)
    if simulator is None:
        raise InputError("A real panel needs a meter.", "Give a command that prints the nits, or a function.")
    return "simulated", lambda brightness: simulator.current().observe().nits
