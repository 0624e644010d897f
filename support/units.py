"""Numbers as engineers type and read them. Values are in SI base units; a percentage is a fraction."""

import math
import re
import unicodedata

from support.errors import InputError, quoted

_EXPONENTS = {"p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "": 0, "r": 0, "v": 0, "k": 3, "meg": 6, "g": 9}
_PREFIXES = dict(zip(range(-18, 15, 3), (*"afpnµm", "", *"kMGT"), strict=True))
_SPELLINGS = {
    "Ω": ("ohms", "ohm", "ω"),
    "V": ("volts", "volt", "v"),
    "s": ("sec", "s"),
    "°C": ("°c", "degc", "c"),
}
_EXAMPLES = {"Ω": "20.8k", "V": "12 V", "A": "150 mA", "Hz": "400 kHz", "H": "22 uH", "F": "2.2 nF", "s": "256 ms"}
_PLAIN = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:e([+-]?\d{1,3}))?(meg|[pnuμmrkg]?)")
_PREFIX_AS_POINT = re.compile(r"(\d+)([pnuμmrkv])(\d+)")
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_INTEGER = re.compile(r"0x(?P<hex>[0-9a-f]{1,16})|(?P<suffixed>[0-9a-f]{1,16})h|0b(?P<bin>[01_]{1,64})|\d{1,18}")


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
    if _THOUSANDS_OR_DECIMAL.fullmatch(number):
        raise InputError(f"The comma in {quoted(text)} could mark thousands or decimals.", example)
    if split := _PREFIX_AS_POINT.fullmatch(number):
        number = f"{split[1]}.{split[3]}{'' if split[2] == 'v' and unit == 'V' else split[2]}"
    match = _PLAIN.fullmatch(number.replace(",", ".")) if len(number) < 40 else None
    if not match or (match[3] == "r" and unit != "Ω") or (match[3] and unit in ("%", "°C", "")):
        raise InputError(
            f"{quoted(text)} is not a value in {unit}." if unit else f"{quoted(text)} is no number.", example
        )
    exponent = 6 if match[3] == "m" and (m_is_mega or unit == "Hz") else _EXPONENTS[match[3]]
    value = float(f"{match[1]}e{int(match[2] or 0) + exponent - (2 if unit == '%' else 0)}")
    if not math.isfinite(value):
        raise InputError(f"{quoted(text)} is too large.", example)
    return value


def format_quantity(value: float, unit: str, digits: int = 4) -> str:
    """Write a value with its unit, and an SI prefix where the unit takes one."""
    if unit in ("%", "°C", "°", ""):
        shown = float(f"{value * 100 if unit == '%' else value:.{digits}g}")
        return f"{shown:g}{'' if unit in ('°', '') else ' '}{unit}"
    if not math.isfinite(value):
        return f"{value} {unit}"
    mantissa, _, power = f"{value or 0.0:.{digits - 1}e}".partition("e")
    exponent = int(power) // 3 * 3
    number = f"{float(f'{mantissa}e{int(power) - exponent}'):.15g}"
    if exponent not in _PREFIXES:
        return f"{number}e{exponent} {unit}"
    return f"{number} {_PREFIXES[exponent]}{unit}"
