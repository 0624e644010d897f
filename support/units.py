"""Numbers as engineers type and read them. Values are in SI base units; a percentage is a fraction."""

import math
import re
import unicodedata

from support.errors import InputError, quoted

_EXPONENTS = {"p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "": 0, "r": 0, "v": 0, "k": 3, "meg": 6, "g": 9}
_PREFIXES = {-18: "a", -15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
_SPELLINGS = {
    "Ω": ("ohms", "ohm", "ω"),
    "V": ("volts", "volt", "v"),
    "s": ("sec", "s"),
    "°C": ("°c", "degc", "c"),
}
_EXAMPLES = {
    "Ω": "20.8k",
    "V": "12 V",
    "A": "150 mA",
    "Hz": "400 kHz",
    "H": "22 uH",
    "F": "2.2 nF",
    "s": "256 ms",
    "C": "15 nC",
}
_PLAIN = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:e([+-]?\d{1,3}))?(meg|[pnuμmrkg]?)")
_PREFIX_AS_POINT = re.compile(r"(\d+)([pnuμmrkv])(\d+)")
MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_INTEGER = re.compile(r"0x(?P<hex>[0-9a-f]{1,16})|(?P<suffixed>[0-9a-f]{1,16})h|0b(?P<bin>[01_]{1,64})|\d{1,18}")
_LONGEST_NUMBER = 40


def fold(text: str) -> str:
    """Reduce text to what matters for comparing: no case, no spaces, one form of Ω, µ and minus."""
    return "".join(unicodedata.normalize("NFKC", text).casefold().replace("−", "-").split())


def parse_integer(text: str) -> int | None:
    """Read 5, 0x1F, 1Fh or 0b101. Anything else gives None."""
    match = _INTEGER.fullmatch(text.strip().casefold())
    if not match:
        return None
    if digits := match["hex"] or match["suffixed"]:
        return int(digits, 16)
    return int(match["bin"].replace("_", "") or "0", 2) if match["bin"] else int(match[0])


def parse_quantity(text: str, unit: str, *, m_is_mega: bool = False) -> float:
    """Read 20k8, 20.8 kΩ, 22u or 20,8k as a value in `unit`.

    Letter case is ignored, so the quantity decides what "m" is: no frequency here is in millihertz.
    """
    example = f"Write it like {_EXAMPLES.get(unit, f'50 {unit}'.strip())}."
    number = fold(text)
    for spelling in _SPELLINGS.get(unit, (unit.casefold(),)):
        if number.endswith(spelling):
            number = number.removesuffix(spelling)
            break
    if MAY_BE_THOUSANDS.fullmatch(number):
        raise InputError(f"The comma in {quoted(text)} could mark thousands or decimals.", example)
    parts = _split_number(number, unit)
    if parts is None:
        cause = f"{quoted(text)} is not a value in {unit}." if unit else f"{quoted(text)} is no number."
        raise InputError(cause, example)
    mantissa, exponent, prefix = parts
    is_mega = prefix == "m" and (m_is_mega or unit == "Hz")
    exponent += 6 if is_mega else _EXPONENTS[prefix]
    if unit == "%":
        exponent -= 2
    value = float(f"{mantissa}e{exponent}")  # not by multiplying, which would round 20.8k otherwise than 20800
    if not math.isfinite(value):
        raise InputError(f"{quoted(text)} is too large.", example)
    return value


def _split_number(number: str, unit: str) -> tuple[str, int, str] | None:
    """The mantissa, the exponent and the SI prefix. None if it is no number, or the prefix does not suit the unit."""
    if with_prefix_as_point := _PREFIX_AS_POINT.fullmatch(number):  # such as 20k8 or 3v3
        whole, letter, fraction = with_prefix_as_point.groups()
        is_the_unit = letter == "v" and unit == "V"
        number = f"{whole}.{fraction}" if is_the_unit else f"{whole}.{fraction}{letter}"
    match = _PLAIN.fullmatch(number.replace(",", ".")) if len(number) < _LONGEST_NUMBER else None
    if match is None:
        return None
    mantissa, exponent, prefix = match.groups()
    if (prefix == "r" and unit != "Ω") or (prefix and unit in ("%", "°C", "")):
        return None
    return mantissa, int(exponent or 0), prefix


def format_quantity(value: float, unit: str, digits: int = 4) -> str:
    """Write a value with its unit, and an SI prefix where the unit takes one."""
    if unit in ("%", "°C", "°", ""):
        shown = float(f"{value * 100 if unit == '%' else value:.{digits}g}")
        space = "" if unit in ("°", "") else " "
        return f"{shown:g}{space}{unit}"
    if not math.isfinite(value):
        return f"{value} {unit}"
    mantissa, _, power = f"{value or 0.0:.{digits - 1}e}".partition("e")
    exponent = int(power) // 3 * 3
    scaled = float(f"{mantissa}e{int(power) - exponent}")
    number = f"{scaled:.15g}"
    if exponent not in _PREFIXES:
        return f"{number}e{exponent} {unit}"
    return f"{number} {_PREFIXES[exponent]}{unit}"
