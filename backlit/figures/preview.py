"""The dimming preview: its figures for one brightness, and its views by name."""

from dataclasses import dataclass
from typing import Any

from backlit.figures.curve import curve_view
from backlit.figures.dither import dither_view
from backlit.figures.flicker import flicker_view
from backlit.figures.model import View
from backlit.figures.power import spread_view
from backlit.figures.slope import slope_view
from backlit.figures.waveforms import waveform_view
from backlit.health.brightness_findings import brightness_control
from devices.physics import circuit
from devices.physics.dimming_settings import dimming_of, pin_input
from devices.physics.effective import Setup
from support.units import format_quantity

VIEWS = ("waveforms", "curve", "slope", "dither", "flicker", "spread")


@dataclass(frozen=True)
class ViewOptions:
    brightness: float = 0.5
    scale: str = "linear"
    step: tuple[float, float] = (0.1, 0.9)
    """The brightness before and after the slope view's step, from 0 to 1."""
    measured: tuple[tuple[float, float], ...] = ()
    """Seconds since the step, each with the brightness that a chip read back."""
    pinned: View | None = None
    """An earlier view of the same kind, which is drawn beneath."""


def preview_values(setup: Setup, brightness: float) -> dict[str, Any]:
    """In SI base units. The currents are None while the board has no r_iset."""
    dimming = dimming_of(setup)
    drive = dimming.drive(brightness)
    full = dimming.full_current
    return {
        "mode": dimming.mode,
        "frequency": dimming.frequency,
        "duty": drive.duty,
        "amplitude": None if full is None else drive.level * full,
        "average": None if full is None else drive.average * full,
        "phase": dimming.phase,
        "dimming_ratio": dimming.ratio,
        "findings": [{"severity": "note", "text": text} for text in dimming.notes],
    }


def make_view(name: str, setup: Setup, options: ViewOptions) -> View:
    dimming = dimming_of(setup)
    brightness = options.brightness
    match name:
        case "curve":
            return curve_view(dimming, brightness, options.scale)
        case "slope":
            return slope_view(dimming, *options.step, options.measured)
        case "dither":
            return dither_view(dimming, brightness)
        case "flicker":
            return flicker_view(dimming, brightness)
        case "spread":
            return spread_view(setup)
    control = brightness_control(setup)
    level, unit = pin_input(setup, brightness)
    pin = (f"{control.name} would need", format_quantity(level, unit)) if control and not control.field else None
    group = circuit.outputs_per_string(setup)
    outputs = [setup.chip.output_name(index * group + 1) for index in range(dimming.strings)]
    return waveform_view(dimming, brightness, outputs, pin, options.pinned)
