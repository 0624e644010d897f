"""What a brightness code goes to: the chip's register, or the host's PWM on a pin."""

from typing import NamedTuple

from backlit.health.brightness_findings import brightness_control
from devices.description.model import Field
from devices.physics.dimming_settings import pin_input
from devices.physics.effective import Setup
from support.errors import InputError

SHAPING_ROLES = ("dimming_mode", "mix_threshold", "pwm_frequency", "dither", "pulse_skipping", "strings")
"""Beside the current, the settings that decide what light a brightness gives."""


class Control(NamedTuple):
    """A level runs from 0, which is off, to `top`. A code is what gives that level."""

    name: str
    field: Field | None
    top: int
    code_at_off: float = 0.0
    code_at_full: float = 1.0
    """These two are shares of `top`."""
    volts: float | None = None
    """For a pin that takes a DC level, the voltage that `top` stands for."""

    @property
    def is_inverted(self) -> bool:
        return self.code_at_off > self.code_at_full

    def code(self, level: int) -> int:
        return round(self.code_at_off * self.top + (self.code_at_full - self.code_at_off) * level)

    @property
    def meaning(self) -> str:
        """What the codes are, for a heading."""
        if self.field:
            return f"codes of {self.name}"
        if self.volts:
            return f"counts of the host's DAC or filtered PWM on the {self.name}, with {self.top} for {self.volts:g} V"
        return f"counts of the host's PWM on the {self.name}, which is always high at {self.top}"


def control_of(setup: Setup, counts: int) -> Control:
    source = brightness_control(setup)
    if source is None:
        raise InputError(
            f"Nothing shows what dims the {setup.chip.name}.",
            "Choose a source for the brightness, or give the descriptor a brightness role or a dimming pin.",
        )
    if source.field:
        return Control(source.name, source.field, source.field.maximum)
    at_off, unit = pin_input(setup, 0)
    at_full, _ = pin_input(setup, 1)
    if unit == "V":
        return Control(source.name, None, counts, 1.0, at_full / at_off, at_off)
    return Control(source.name, None, counts, at_off, at_full)
