"""The parts of a board, each with the least voltage, current and power that it must be rated for.

The stresses are those of the worst case. The margins on them are the datasheets' where they give one.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from devices.description.parts import PARTS, part_text
from devices.design.case import RESISTOR_TOLERANCE, Case
from devices.design.figures import RATING_MARGIN, Values, design_values, option_text, switch_average
from devices.physics import circuit
from devices.physics.effective import Setup, strap_option
from support.units import format_quantity

SCOPE = (
    "Ratings are the least to order, and empty where they do not apply or the board lacks a value for them. "
    "Bypass, charge-pump, gate and compensation parts are not listed: take them from the datasheet's circuit."
)
_POWER_MARGIN = 2
_PIN_VOLTAGE = 5.5
"""The most that a chip's setting pins are run at."""
_LINK = 1e-6
"""Less than this is a piece of copper, not a part."""
_FET_RESISTANCE = 0.020
"""The datasheets ask for less than this."""
_COUPLING_CAPACITOR = 10e-6
_VALUES_AT_PINS = ("r_iset", "r_fb3", "r_fb2", "r_ovp2", *(key for key, part in PARTS.items() if part.group == "Pins"))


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

    @property
    def amount(self) -> str:
        return self.value if self.quantity == 1 else f"{self.quantity} × {self.value}"

    @property
    def ratings(self) -> tuple[str, ...]:
        """Voltage, current and power, as text."""
        figures = ((self.voltage, "V"), (self.current, "A"), (self.power, "W"))
        return tuple(format_quantity(value, unit, 3) if value else "" for value, unit in figures)


def parts_list(setup: Setup) -> list[Item]:
    case = Case(setup)
    *_, high_corner = case.corners
    worst = design_values(high_corner)
    items = [Item("chip", "LED driver", setup.chip.name), *_resistors(case, worst), *_power_stage(setup, worst)]
    return [
        item._replace(voltage=_round_up(item.voltage), current=_round_up(item.current), power=_round_up(item.power))
        for item in items
    ]


def _round_up(value: float | None) -> float | None:
    """To three digits."""
    if not value:
        return None
    exponent = math.floor(math.log10(value)) - 2
    return float(f"{math.ceil(value / 10.0**exponent - 1e-9)}e{exponent}")


def _times(value: float | None, factor: float) -> float | None:
    return value and value * factor


def _fitted(setup: Setup, key: str) -> Item:
    value = setup.fitted.get(key)
    return Item(key, PARTS[key].label, "" if value is None else part_text(PARTS[key], value, 4))


def _resistors(case: Case, worst: Values) -> Iterator[Item]:
    board = case.board
    straps = case.chip.spec.straps
    highest = worst.get("ovp_high", worst.get("vout_max"))
    supply = board.number("vin_max")
    volts: dict[str, float | None] = dict.fromkeys(_VALUES_AT_PINS, _PIN_VOLTAGE)
    volts |= {"r_fb1": highest, "r_ovp1": highest, "r_uvlo1": supply}
    if supply and (top := board.number("r_uvlo1")) and (bottom := board.number("r_uvlo2")):
        volts["r_uvlo2"] = supply * bottom / (top + bottom)
    amperes = {"r_sense": worst.get("peak_current"), "r_isense": worst.get("input_current")}
    for key, part in PARTS.items():
        ohms = board.number(key) or 0
        if part.unit != "Ω" or ohms < _LINK:
            continue
        flowing = amperes.get(key)
        across = volts.get(key)
        current = flowing or _times(across, 1 / ohms)
        remark = f"±{format_quantity(case.tolerance, '%')}"
        if key in straps and (option := strap_option(straps[key], ohms)):
            # A strap option with no window must be met within 1 %.
            tolerance = case.tolerance if option.window else min(case.tolerance, RESISTOR_TOLERANCE)
            remark = f"±{format_quantity(tolerance, '%')}; selects {option_text(case.setup, straps[key], option)}"
        yield _fitted(case.setup, key)._replace(
            voltage=_times(current, ohms * RATING_MARGIN),
            current=_times(current, RATING_MARGIN),
            power=current and current**2 * ohms * _POWER_MARGIN,
            remark=remark,
        )


def _power_stage(setup: Setup, worst: Values) -> Iterator[Item]:
    is_sepic = circuit.is_sepic(setup)
    duty = worst.get("duty")
    load = worst.get("total_current")
    supply_rating = worst.get("input_capacitor_voltage")
    saturation = "saturation current"
    if "cycle_sense" in setup.chip.constants and "switch_limit" in worst:
        saturation += f"; in an overload the current limit allows {format_quantity(worst['switch_limit'], 'A', 3)}"
    yield _fitted(setup, "inductor")._replace(
        quantity=2 if is_sepic else 1,
        voltage=worst.get("diode_voltage"),
        current=worst.get("inductor_rating"),
        remark=saturation,
    )
    yield _fitted(setup, "c_out")._replace(
        voltage=worst.get("output_capacitor_voltage"),
        current=load * math.sqrt(duty / (1 - duty)) * RATING_MARGIN if load and duty else None,
        remark="RMS current; ceramics lose much of their value under bias",
    )
    farads = setup.chip.constants.get("c_in") or setup.fitted.number("c_out")
    yield Item(
        "c_in",
        "Input capacitance",
        format_quantity(farads, "F") if farads else "",
        voltage=supply_rating,
        current=_times(worst.get("ripple_current"), RATING_MARGIN / math.sqrt(12)),
        remark="RMS current at the lowest supply",
    )
    if is_sepic:
        current = _times(worst.get("coupling_capacitor_rms"), RATING_MARGIN)
        value = format_quantity(_COUPLING_CAPACITOR, "F")
        remark = "RMS current; with separate inductors, damp it with 33 µF and 2 Ω beside it"
        yield Item("c_coupling", "Coupling capacitor", value, voltage=supply_rating, current=current, remark=remark)
    if "c_fset" in setup.fitted:
        yield _fitted(setup, "c_fset")._replace(voltage=_PIN_VOLTAGE * RATING_MARGIN)
    loss = _times(load, circuit.DIODE_DROP * _POWER_MARGIN)
    yield Item("diode", "Diode", "Schottky", 1, worst.get("diode_voltage"), worst.get("diode_current"), loss)
    if setup.chip.spec.family == "controller":
        remark = f"at most {format_quantity(_FET_RESISTANCE, 'Ω')} on; the power is the conduction loss"
        loss = switch_average(setup, worst) ** 2 * (duty or 0) * _FET_RESISTANCE * _POWER_MARGIN
        ratings = worst.get("switch_fet_voltage"), worst.get("switch_fet_current"), loss
        yield Item("switch_fet", "Switch FET", "N-channel", 1, *ratings, remark)
        loss = worst.get("input_current", 0) ** 2 * _FET_RESISTANCE * _POWER_MARGIN
        ratings = worst.get("input_fet_voltage"), worst.get("input_fet_current"), loss
        kind = f"{setup.fitted.choice('input_fet', 'p').upper()}-channel"
        yield Item("input_fet", "Power-line FET", kind, 1, *ratings, remark)
