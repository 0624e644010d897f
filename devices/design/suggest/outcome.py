"""What comes of a request to one chip: a design, or a refusal."""

from dataclasses import dataclass

from devices.description.model import Chip, Codes
from devices.physics import circuit
from devices.physics.board import Board
from devices.physics.effective import Setup
from support.findings import Finding
from support.units import format_quantity


@dataclass(frozen=True)
class Design:
    chip: Chip
    board: Board
    fields: Codes
    notes: tuple[Finding, ...]

    @property
    def setup(self) -> Setup:
        return Setup.over_defaults(self.chip, self.fields, self.board)

    @property
    def heading(self) -> str:
        """For the top of its profile."""
        lines = ["A suggested design. After a change, check it with `backlit design`."]
        return "\n".join(lines + [note.text for note in self.notes])

    @property
    def summary(self) -> str:
        setup = self.setup
        facts = ["A SEPIC" if circuit.is_sepic(setup) else "A boost"]
        if frequency := circuit.boost_frequency(setup):
            facts[0] += f" at {format_quantity(frequency, 'Hz', 3)}"
        facts.append(f"{format_quantity(circuit.string_current(setup) or 0, 'A')} in a string")
        if (tied := circuit.outputs_per_string(setup)) > 1:
            facts[-1] += f" from {tied} outputs"
        if (ambient := self.board.number("ambient")) is not None:
            facts.append(f"at an ambient of {ambient:g} °C")
        doubt = " Some of this chip's figures are assumed." if self.chip.spec.caveat else ""
        return f"{', '.join(facts)}.{doubt}"


@dataclass(frozen=True)
class Refusal:
    chip: Chip
    reason: str
    about: tuple[str, ...]
    """The requirements and fixed parts that have a part in it."""
    progress: int = -1
    """How many steps the attempt got through."""
    asks_for_sepic: bool = False
