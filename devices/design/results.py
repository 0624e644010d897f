"""Everything that is shown of a design: its figures, its stresses over the supply range, and its parts' ratings."""

from dataclasses import dataclass
from typing import NamedTuple

from devices.description.schema import Strap, StrapOption
from devices.design.figures import Values, figures_of
from devices.design.ratings import ratings_of, stresses_of
from devices.physics.effective import Setup, strap_option
from support.units import format_quantity


class Result(NamedTuple):
    group: str
    label: str
    unit: str


RESULTS = {
    "led_current": Result("LEDs", "Current in a string", "A"),
    "total_current": Result("LEDs", "Current in all strings", "A"),
    "string_voltage_min": Result("LEDs", "Lowest string voltage", "V"),
    "string_voltage_max": Result("LEDs", "Highest string voltage", "V"),
    "short_threshold": Result("LEDs", "Short threshold", "V"),
    "dimming_frequency": Result("LEDs", "Dimming frequency", "Hz"),
    "vout": Result("Output", "Output when lit", "V"),
    "vout_min": Result("Output", "Lowest output", "V"),
    "vout_max": Result("Output", "Highest output", "V"),
    "ovp": Result("Output", "OVP level", "V"),
    "ovp_low": Result("Output", "OVP low, at full output", "V"),
    "ovp_high": Result("Output", "OVP high, at full output", "V"),
    "uvp": Result("Output", "UVP, at full output", "V"),
    "uvlo_rising": Result("Supply", "UVLO, rising", "V"),
    "uvlo_falling": Result("Supply", "UVLO, falling", "V"),
    "input_limit": Result("Supply", "Input current limit", "A"),
    "input_current": Result("Supply", "Highest input current", "A"),
    "switching_frequency": Result("Converter", "Switching frequency", "Hz"),
    "conversion_ratio": Result("Converter", "Conversion ratio", ""),
    "duty": Result("Converter", "Highest duty cycle", "%"),
    "ripple_current": Result("Converter", "Highest inductor ripple", "A"),
    "peak_current": Result("Converter", "Peak switch current", "A"),
    "switch_voltage": Result("Converter", "Switch voltage when lit", "V"),
    "switch_limit": Result("Converter", "Switch current limit", "A"),
    "inductor_peak": Result("Converter", "Peak in the input inductor", "A"),
    "inductor2_peak": Result("Converter", "Peak in the second inductor", "A"),
    "output_ripple": Result("Converter", "Output ripple", "V"),
    "input_capacitor_rms": Result("Converter", "Input capacitor, RMS current", "A"),
    "output_capacitor_rms": Result("Converter", "Output capacitor, RMS current", "A"),
    "coupling_capacitor_rms": Result("Converter", "Coupling capacitor, RMS current", "A"),
    "switch_rms": Result("Converter", "Switch, RMS current", "A"),
    "compensation_pole": Result("Converter", "Compensation's pole", "Hz"),
    "compensation_zero": Result("Converter", "Compensation's zero", "Hz"),
    "inductor_suggested": Result("Ratings", "Datasheet's inductor", "H"),
    "inductor_rating": Result("Ratings", "Inductor, current", "A"),
    "diode_voltage": Result("Ratings", "Diode, voltage", "V"),
    "diode_current": Result("Ratings", "Diode, current", "A"),
    "switch_fet_voltage": Result("Ratings", "Switch FET, voltage", "V"),
    "switch_fet_current": Result("Ratings", "Switch FET, current", "A"),
    "input_fet_voltage": Result("Ratings", "Power-line FET, voltage", "V"),
    "input_fet_current": Result("Ratings", "Power-line FET, current", "A"),
    "input_capacitor_voltage": Result("Ratings", "Input capacitor, voltage", "V"),
    "output_capacitor_voltage": Result("Ratings", "Output capacitor, voltage", "V"),
    "sink_power": Result("Heat", "Loss in the sinks", "W"),
    "chip_power": Result("Heat", "Loss in the chip", "W"),
    "junction_temperature": Result("Heat", "Junction temperature", "°C"),
}


@dataclass(frozen=True)
class FigureRow:
    group: str
    label: str
    text: str


def design_values(setup: Setup) -> Values:
    """Results by key, in SI base units. The ratings are for the worst case, and the others for a typical board."""
    figures = figures_of(setup)
    values = figures | stresses_of(setup, figures, with_transients=False) | ratings_of(setup)
    return {key: values[key] for key in RESULTS if key in values}


def option_text(setup: Setup, strap: Strap, option: StrapOption) -> str:
    """What a strap resistor selects."""
    if strap.field and option.code is not None:
        return setup.chip.fields[strap.field].text(option.code)
    return f"address 0x{option.address or 0:02X}"


def design_rows(setup: Setup, values: Values) -> list[FigureRow]:
    """The results as a table, with what each strap selects."""
    rows = []
    for key, value in values.items():
        group, label, unit = RESULTS[key]
        rows.append(FigureRow(group, label, format_quantity(value, unit)))
    for key, strap in setup.chip.spec.straps.items():
        if strap.options and key in setup.fitted:
            option = strap_option(strap, setup.fitted.number(key))
            if option:
                selected = option_text(setup, strap, option)
            else:
                selected = "floating" if setup.fitted.number(key) is None else "no valid value"
            rows.append(FigureRow("Straps", f"{strap.pin} selects", selected))
    if address := setup.address():
        rows.append(FigureRow("Straps", "Bus address", f"0x{address:02X}"))
    return rows
