"""Components, pins, and the named nets that join them."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Symbol = Literal["resistor", "capacitor", "inductor", "diode", "schottky", "n-fet", "p-fet"]
Standing = Literal["fitted", "missing", "open", "designer", "optional"]
"""A value is missing if the board could give it and does not. An open place is left empty on purpose."""

GROUND = "GND"
RAILS = (GROUND, "VIN", "VOUT", "VDD", "VIO", "VCC")
"""VDD is a chip's own logic supply, and VIO the host's."""


@dataclass(frozen=True)
class Component:
    key: str
    """Its board key, or a name like one. A SEPIC's two inductors share theirs."""
    label: str
    symbol: Symbol
    nets: tuple[str, ...]
    """A diode's anode comes first. A FET has its drain, source and gate."""
    value: str = ""
    number: float | None = None
    """The value in its base unit, where it is one."""
    standing: Standing = "fitted"
    voltage: float | None = None
    """The least rating, where the datasheet names it."""
    remark: str = ""
    designator: str = ""


class Pin(NamedTuple):
    name: str
    number: str
    """Empty if it is not known."""
    net: str
    """Empty if the pin is left open."""
    is_to_host: bool = False
    is_output: bool = False
    key: str = ""
    """The board key that says what it is tied to."""


@dataclass(frozen=True)
class Circuit:
    chip: str
    package: str
    is_sepic: bool
    pins: tuple[Pin, ...]
    components: tuple[Component, ...]
    strings: tuple[str, ...]
    """The net of each string's cathode. All anodes are on VOUT."""
    caveats: tuple[str, ...]

    def with_key(self, key: str) -> list[Component]:
        return [component for component in self.components if component.key == key]
