"""The chip's live read-outs: in real units where the board's resistors are known, and as codes where not.

The boost and the current are what the chip aims for. It measures neither, so they stand even when the panel is dark.
"""

from dataclasses import dataclass, replace

from devices.description.model import Chip, Field, Words
from devices.physics import circuit
from devices.physics.effective import Setup
from support.units import format_quantity


@dataclass(frozen=True)
class Readout:
    role: str
    label: str
    field: Field
    unit: str = ""
    """Empty where the value is the bare code."""
    gain: float = 1.0
    offset: float = 0.0

    def value(self, words: Words) -> float:
        return self.offset + self.gain * self.field.extract(words[self.field.address])

    def text(self, words: Words) -> str:
        return format_quantity(self.value(words), self.unit) if self.unit else f"code {self.value(words):.0f}"


_ROLES = ("boost_code", "current_out", "pwm_in", "pwm_out")
SCALING_PARTS = {"boost_code": ("r_fb1", "r_fb2"), "current_out": ("r_iset",)}
"""The resistors that turn a read-out's code into volts or amperes."""


def readout_fields(chip: Chip) -> list[Field]:
    """In the order of `readouts`."""
    return [field for role in _ROLES if (field := chip.role(role))]


def readouts(setup: Setup) -> list[Readout]:
    chip = setup.chip
    found = []
    if field := chip.role("boost_code"):
        boost = Readout("boost_code", "Boost target", field)
        if feedback := circuit.feedback(setup):
            boost = replace(boost, unit="V", gain=feedback.volts_per_code, offset=feedback.minimum)
        found.append(boost)
    if field := chip.role("current_out"):
        current = Readout("current_out", "Current target", field)
        if full := circuit.output_current(setup):
            current = replace(current, unit="A", gain=full / field.maximum)
        found.append(current)
    for role, label in (("pwm_in", "PWM in"), ("pwm_out", "PWM out")):
        if field := chip.role(role):
            found.append(Readout(role, label, field, "%", 1 / field.maximum))
    return found
