"""The parts of a board, each with the least ratings that matter for it."""

from collections.abc import Iterator
from typing import NamedTuple

from devices.design.case import RESISTOR_TOLERANCE, Case
from devices.design.figures import Values
from devices.design.ratings import FET_RESISTANCE, most_gate_charge, ratings_of
from devices.design.results import option_text
from devices.design.wiring.build import circuit_of
from devices.design.wiring.model import Component
from devices.physics.circuit import is_sepic
from devices.physics.effective import Setup, strap_option
from support.units import format_quantity

SCOPE = "Ratings are the least to order, and empty where they do not matter or the board lacks a value for them."

# By a part's key, the names of its voltage, current and power among the ratings.
_RATINGS = {
    "r_uvlo1": ("input_capacitor_voltage", "", ""),
    "r_isense": ("", "", "input_sense_power"),
    "input_fet": ("input_fet_voltage", "input_fet_current", "input_fet_power"),
    "c_in": ("input_capacitor_voltage", "input_capacitor_current", ""),
    "inductor": ("", "inductor_rating", ""),
    "switch_fet": ("switch_fet_voltage", "switch_fet_current", "switch_fet_power"),
    "r_sense": ("", "", "sense_power"),
    "c_coupling": ("input_capacitor_voltage", "coupling_capacitor_current", ""),
    "c_damper": ("input_capacitor_voltage", "", ""),
    "diode": ("diode_voltage", "diode_current", "diode_power"),
    "c_out": ("output_capacitor_voltage", "output_capacitor_current", ""),
    "r_fb1": ("divider_voltage", "", ""),
    "r_ovp1": ("divider_voltage", "", ""),
}
_VOLTAGES_OF_NETS = {
    "VIN": "input_capacitor_voltage",
    "VPWR": "input_capacitor_voltage",
    "VOUT": "output_capacitor_voltage",
}
_FET = f"at most {format_quantity(FET_RESISTANCE, 'Ω')} on; the power is the conduction loss"
_REMARKS = {
    "inductor": "saturation current",
    "c_out": "RMS current; ceramics lose much of their value under bias",
    "c_in": "RMS current",
    "c_coupling": "RMS current",
    "switch_fet": _FET,
    "input_fet": _FET,
}
_STANDINGS = {
    "missing": "the board does not give it",
    "designer": "left to the designer",
    "optional": "optional, and left to the designer",
}


class Item(NamedTuple):
    key: str
    """Its board key, or a name like one."""
    label: str
    value: str = ""
    quantity: int = 1
    voltage: float | None = None
    current: float | None = None
    power: float | None = None
    remark: str = ""
    designator: str = ""

    @property
    def amount(self) -> str:
        return self.value if self.quantity == 1 or not self.value else f"{self.quantity} × {self.value}"

    @property
    def ratings(self) -> tuple[str, ...]:
        """Voltage, current and power, as text."""
        figures = ((self.voltage, "V"), (self.current, "A"), (self.power, "W"))
        return tuple(format_quantity(value, unit, 3) if value else "" for value, unit in figures)


def parts_list(setup: Setup) -> list[Item]:
    """The chip comes first."""
    circuit = circuit_of(setup)
    ratings = ratings_of(setup)
    remark = " ".join(filter(None, [circuit.package, *circuit.caveats]))
    items = [Item("chip", "LED driver", circuit.chip, remark=remark, designator="U1")]
    for key in dict.fromkeys(one.key for one in circuit.components if one.standing != "open"):
        items.append(_item(setup, circuit.with_key(key), ratings))
    return items


def _item(setup: Setup, alike: list[Component], ratings: Values) -> Item:
    part = alike[0]
    voltage, current, power = (ratings.get(name) for name in _RATINGS.get(part.key, ("", "", "")))
    if part.symbol == "capacitor" and part.key not in _RATINGS:
        voltage = ratings.get(_VOLTAGES_OF_NETS.get(part.nets[0], ""))
    remarks = [
        _STANDINGS.get(part.standing),
        _tolerance(setup, part),
        _REMARKS.get(part.key),
        *_provisos(setup, part),
        part.remark,
    ]
    return Item(
        key=part.key,
        label=part.label,
        value=part.value,
        quantity=len(alike),
        voltage=part.voltage or voltage,
        current=current,
        power=power,
        remark="; ".join(filter(None, remarks)),
        designator=", ".join(one.designator for one in alike),
    )


def _provisos(setup: Setup, part: Component) -> Iterator[str]:
    if part.key == "diode":
        yield "the current is the peak" if is_sepic(setup) else "the current is the average"
    if part.key == "switch_fet" and (charge := most_gate_charge(setup)) is not None:
        yield f"a gate charge of at most {format_quantity(charge, 'C')} keeps the chip cool enough"
    if setup.chip.spec.family == "controller" and part.key in ("inductor", "switch_fet", "input_fet"):
        for shunt in ("r_sense", "r_isense") if part.key == "input_fet" else ("r_sense",):
            if shunt not in setup.fitted:
                yield f"it must also stand the current limit, which is not known without {shunt}"


def _tolerance(setup: Setup, part: Component) -> str:
    """That of a resistor which the board check has worked with."""
    if part.symbol != "resistor" or part.key not in setup.fitted:
        return ""
    tolerance = Case(setup).tolerance
    strap = setup.chip.spec.straps.get(part.key)
    if not (strap and (option := strap_option(strap, part.number))):
        return f"±{format_quantity(tolerance, '%')}"
    if not option.window:  # it must then be met within 1 %
        tolerance = min(tolerance, RESISTOR_TOLERANCE)
    return f"±{format_quantity(tolerance, '%')}; selects {option_text(setup, strap, option)}"
