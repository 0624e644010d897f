"""The keys that describe a board, and how each is typed. Descriptors and profiles share them."""

import contextlib
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from support.errors import InputError, quoted, suggestion
from support.units import fold, format_quantity, parse_quantity

OPEN = math.inf
"""The resistance of a pin that is left floating."""


@dataclass(frozen=True)
class Part:
    label: str
    group: str
    unit: str = ""
    low: float = 0.0
    high: float = 0.0
    """The range that is accepted, in base units. For "%" it is a fraction, so 0.2 is 20 %."""
    whole: bool = False
    choices: tuple[str, ...] = ()
    may_be_open: bool = False
    prefix: str = ""
    """The SI prefix that its values usually have, which an empty box shows."""
    at_high_corner: int = 0
    """The end of its tolerance, 1 or -1, at which a resistor raises levels and currents, or lowers the frequency."""
    goes_with: str = ""
    """A chip that has this other key has this one too, whether or not its descriptor lists it."""

    @property
    def m_is_mega(self) -> bool:
        """People type 1m for a megohm, and nobody fits milliohms where megohms are possible."""
        return self.high > 1e6


def _resistor(label: str, group: str, *, low: float = 1.0, may_be_open: bool = False, at_high_corner: int = 0) -> Part:
    return Part(label, group, "Ω", low, 10e6, may_be_open=may_be_open, prefix="k", at_high_corner=at_high_corner)


PARTS: Mapping[str, Part] = {
    "topology": Part("Topology", "Supply", choices=("boost", "sepic")),
    "vin_min": Part("Lowest supply", "Supply", "V", 0.1, 1000),
    "vin_max": Part("Highest supply", "Supply", "V", 0.1, 1000),
    "vin_crank": Part("Cold crank", "Supply", "V", 0.1, 1000, goes_with="vin_min"),
    "vin_load_dump": Part("Load dump", "Supply", "V", 0.1, 1000, goes_with="vin_max"),
    "ambient": Part("Ambient temperature", "Supply", "°C", -65, 200),
    "vcc_supply": Part("VCC supply", "Supply", choices=("internal", "external")),
    "strings": Part("Strings", "LEDs", "", 1, 32, whole=True),
    "outputs_per_string": Part("Outputs to a string", "LEDs", "", 1, 32, whole=True),
    "leds_per_string": Part("LEDs in a string", "LEDs", "", 1, 100, whole=True),
    "led_vf": Part("LED forward voltage", "LEDs", "V", 0.1, 100),
    "led_vf_spread": Part("LED voltage spread (±)", "LEDs", "V", 0, 10),
    "r_iset": _resistor("ISET resistor", "LEDs", at_high_corner=-1),
    "r_fb1": _resistor("Feedback, top", "Converter", at_high_corner=1),
    "r_fb2": _resistor("Feedback, bottom", "Converter", at_high_corner=-1),
    "r_fb3": _resistor("Feedback, third", "Converter", low=0, at_high_corner=1),
    "r_fb4": _resistor("Compensation resistor", "Converter"),
    "c_comp": Part("Compensation capacitor", "Converter", "F", 1e-12, 1e-4, prefix="n"),
    "r_ovp1": _resistor("OVP divider, top", "Converter", at_high_corner=1),
    "r_ovp2": _resistor("OVP divider, bottom", "Converter", at_high_corner=-1),
    "inductor": Part("Inductor", "Converter", "H", 1e-8, 0.1, prefix="µ"),
    "inductor_tolerance": Part("Inductor tolerance", "Converter", "%", 0, 0.5, goes_with="inductor"),
    "c_out": Part("Output capacitance", "Converter", "F", 1e-9, 0.1, prefix="µ"),
    "r_sense": Part("Switch sense resistor", "Converter", "Ω", 1e-4, 10, prefix="m", at_high_corner=-1),
    "r_isense": Part("Input sense resistor", "Converter", "Ω", 1e-4, 10, prefix="m", at_high_corner=-1),
    "input_fet": Part("Power-line FET", "Converter", choices=("p", "n")),
    "gate_charge": Part("Switch FET's gate charge", "Converter", "C", 1e-10, 1e-6, prefix="n"),
    "efficiency": Part("Efficiency", "Converter", "%", 0.1, 1),
    "r_uvlo1": _resistor("UVLO divider, top", "Converter", at_high_corner=1),
    "r_uvlo2": _resistor("UVLO divider, bottom", "Converter", at_high_corner=-1),
    "resistor_tolerance": Part("Resistor tolerance", "Converter", "%", 0, 0.2),
    "r_mode": _resistor("MODE resistor", "Pins", may_be_open=True),
    "r_led_set": _resistor("LED_SET resistor", "Pins", may_be_open=True),
    "r_pwm_fset": _resistor("PWM_FSET resistor", "Pins", may_be_open=True),
    "r_bst_fset": _resistor("BST_FSET resistor", "Pins", may_be_open=True),
    "r_freq": _resistor("FREQ resistor", "Pins", may_be_open=True, at_high_corner=1),
    "r_sth": _resistor("STH resistor", "Pins", may_be_open=True, at_high_corner=1),
    "r_mix": _resistor("MIX/AD resistor", "Pins", low=0, may_be_open=True),
    "r_adr": _resistor("ADR resistor", "Pins", low=0, may_be_open=True),
    "c_fset": Part("FSET capacitor", "Pins", "F", 1e-12, 1e-4, prefix="n"),
    "address_pin": Part("Address pin", "Pins", choices=("low", "high")),
    "sync_pin": Part("BST_SYNC pin", "Pins", choices=("low", "high", "clock")),
    "sync_frequency": Part("External clock", "Pins", "Hz", 1e3, 1e8, prefix="k"),
    "osc_pin": Part("OSC pin", "Pins", choices=("low", "high")),
    "dimming_input": Part("Dimming input", "Pins", choices=("filtered", "direct", "inverted", "dc")),
    "pwm_frequency": Part("PWM input frequency", "Pins", "Hz", 1, 1e6),
}


def with_companions(keys: tuple[str, ...]) -> tuple[str, ...]:
    return (*keys, *(key for key, part in PARTS.items() if part.goes_with in keys and key not in keys))


def parse_part(key: str, value: object) -> float | str:
    """Read one board value. An impossible one is refused by name."""
    if key not in PARTS:
        raise InputError(f"There is no board key {quoted(key)}.", suggestion(key, PARTS))
    return parse_as(key, PARTS[key], value)


def parse_as(name: str, part: Part, value: object) -> float | str:
    text = str(value)
    if part.choices:
        if fold(text) not in part.choices:
            raise InputError(f"{name} cannot be {quoted(text)}.", f"It takes {', '.join(part.choices)}.")
        return fold(text)
    if part.may_be_open and fold(text) in ("open", "floating", "nc", "inf"):
        return OPEN
    if part.unit == "%" and "%" not in text:
        # The number 0.8 is 80 % for a part that can reach 100 %. As text, or as a tolerance, it is 0.8 %.
        is_fraction = type(value) in (int, float) and float(text) <= 1 <= part.high
        text = f"{float(text) * 100}" if is_fraction else text
    try:
        number = parse_quantity(text, part.unit, m_is_mega=part.m_is_mega)
    except InputError as error:
        raise InputError(f"{name}: {error.cause}", error.next_step) from None
    if not part.low <= number <= part.high or (part.whole and not number.is_integer()):
        span = f"from {format_quantity(part.low, part.unit)} to {format_quantity(part.high, part.unit)}"
        raise InputError(
            f"{name} cannot be {quoted(value)}.", f"Give a {'whole number' if part.whole else 'value'} {span}."
        )
    return number


def parse_typed(name: str, part: Part, text: str, shown: float | str | None) -> float | str:
    """Read what was typed into a box that showed `shown`. A bare number takes the unit that was there.

    A number such as 20800 or 0.02, which nobody writes with a prefix, is in the base unit if that is possible.
    """
    if part.choices or not re.fullmatch(r"\d{1,15}([.,]\d{1,15})?|[.,]\d{1,15}", text.strip()):
        return parse_as(name, part, text)
    units = [part.prefix + part.unit, part.unit]
    if isinstance(shown, float) and 0 < shown < OPEN:
        units.insert(0, part_text(part, shown).partition(" ")[2])
    if not 1 <= float(text.replace(",", ".")) < 1000:
        units.insert(0, part.unit)
    for unit in units:
        with contextlib.suppress(InputError):
            return parse_as(name, part, f"{text} {unit}")
    return parse_as(name, part, f"{text.strip()} {units[0]}".strip())


def with_part_labels(text: str) -> str:
    """Put the form's names in place of the board keys in a message. Keys that are plain words stay."""
    return re.sub(r"\w+_\w+", lambda key: f"“{PARTS[key[0]].label}”" if key[0] in PARTS else key[0], text)


def part_text(part: Part, value: float | str, digits: int = 6) -> str:
    if isinstance(value, str):
        return value
    return "open" if value == OPEN else format_quantity(value, part.unit, digits)
