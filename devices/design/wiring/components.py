"""The components of a board: those of the power stage, which its family and topology decide, and the descriptor's.

The stage runs from VIN through the input shunt to VSEN, the power-line FET to VPWR, the inductor to SW, in a SEPIC the
coupling capacitor to SW2, and the diode to VOUT. A controller's switch has its gate on GATE and its source on ISNS.
"""

from collections.abc import Iterator
from dataclasses import replace

from devices.description.parts import OPEN, PARTS, part_text
from devices.description.schema import SupportPart
from devices.design.wiring.model import GROUND, Component, Standing, Symbol
from devices.physics import circuit
from devices.physics.effective import Setup
from support.units import format_quantity, parse_quantity

_SYMBOLS: dict[str, Symbol] = {"r": "resistor", "c": "capacitor", "i": "inductor", "d": "diode"}
"""By a key's first letter."""
_UNITS = {"resistor": "Ω", "capacitor": "F"}
_COUPLING = 10e-6
_DAMPER_OHMS = 2.0
_DAMPER_FARADS = 33e-6


def _from_board(setup: Setup, key: str, *nets: str) -> Component:
    value = setup.fitted.get(key)
    standing: Standing = "missing" if value is None else "open" if value == OPEN else "fitted"
    text = "" if value is None else part_text(PARTS[key], value, 4)
    return Component(key, PARTS[key].label, _SYMBOLS[key[0]], nets, text, setup.fitted.number(key), standing)


def _of_value(key: str, label: str, number: float | None, *nets: str, remark: str = "") -> Component:
    symbol = _SYMBOLS[key[0]]
    if number is None:
        return Component(key, label, symbol, nets, standing="designer", remark=remark)
    return Component(key, label, symbol, nets, format_quantity(number, _UNITS[symbol], 4), number, remark=remark)


def input_fet_is_n(setup: Setup) -> bool:
    return setup.fitted.choice("input_fet") == "n"


def _input_side(setup: Setup) -> Iterator[Component]:
    chip = setup.chip
    if "uvlo_threshold" in chip.constants:
        yield _from_board(setup, "r_uvlo1", "VIN", "UVLO")
        yield _from_board(setup, "r_uvlo2", "UVLO", GROUND)
    is_controller = chip.spec.family == "controller"
    if is_controller:
        yield _from_board(setup, "r_isense", "VIN", "VSEN")
    fet = Component("input_fet", "Power-line FET", "p-fet", ("VPWR", "VSEN", "SD"), "P-channel")
    if input_fet_is_n(setup):
        fet = replace(fet, symbol="n-fet", nets=("VSEN", "VPWR", "SD"), value="N-channel")
    elif "input_fet" in chip.spec.parts and "input_fet" not in setup.fitted:
        fet = replace(fet, value="", standing="missing")
    elif not is_controller:
        fet = replace(fet, remark="optional: it cuts the supply off in a fault")
    yield fet
    farads = chip.constants.get("c_in") or setup.fitted.number("c_out") or chip.constants.get("c_out")
    yield _of_value("c_in", "Input capacitance", farads, "VPWR", GROUND)


def _converter(setup: Setup) -> Iterator[Component]:
    yield _from_board(setup, "inductor", "VPWR", "SW")
    if setup.chip.spec.family == "controller":
        yield Component("switch_fet", "Switch FET", "n-fet", ("SW", "ISNS", "GATE"), "N-channel")
        yield _from_board(setup, "r_sense", "ISNS", GROUND)
    is_sepic = circuit.is_sepic(setup)
    if is_sepic:
        given = setup.chip.constants.get("c_coupling")
        borrowed = "" if given else "left to the designer: this is the value of other chips' datasheets"
        yield _of_value("c_coupling", "Coupling capacitor", given or _COUPLING, "SW", "SW2", remark=borrowed)
        yield _from_board(setup, "inductor", "SW2", GROUND)
        remark = borrowed or "coupled inductors need no damper"
        yield _of_value("r_damper", "Damper's resistor", _DAMPER_OHMS, "SW", "DAMP", remark=remark)
        yield _of_value("c_damper", "Damper's capacitor", _DAMPER_FARADS, "DAMP", "SW2", remark=remark)
    yield Component("diode", "Diode", "schottky", ("SW2" if is_sepic else "SW", "VOUT"), "Schottky")
    yield _from_board(setup, "c_out", "VOUT", GROUND)


def _divider(setup: Setup) -> Iterator[Component]:
    if setup.chip.spec.family == "converter":
        yield _from_board(setup, "r_ovp1", "VOUT", "OVP")
        yield _from_board(setup, "r_ovp2", "OVP", GROUND)
        return
    yield _from_board(setup, "r_fb1", "VOUT", "TAP")
    yield _from_board(setup, "r_fb2", "TAP", GROUND)
    if setup.fitted.number("r_fb3"):
        yield _from_board(setup, "r_fb3", "TAP", "FB")


def is_wanted(setup: Setup, only_with: dict[str, tuple[str, ...]]) -> bool:
    """A choice that the board does not give is taken as its first."""
    return all(setup.fitted.choice(key, PARTS[key].choices[0]) in choices for key, choices in only_with.items())


def _support(setup: Setup, key: str, part: SupportPart) -> Component:
    symbol = _SYMBOLS[key[0]]
    if key in PARTS:
        component = _from_board(setup, key, *part.between)
    elif symbol in _UNITS:
        number = parse_quantity(part.value, _UNITS[symbol]) if part.value else None
        component = _of_value(key, part.label, number, *part.between)
    else:
        component = Component(key, part.label, symbol, part.between, part.value)
    if part.optional and component.standing != "fitted":
        component = replace(component, standing="optional")
    return replace(component, voltage=part.voltage, remark=part.remark)


def components_of(setup: Setup, support: dict[str, SupportPart]) -> list[Component]:
    stage = [*_input_side(setup), *_converter(setup), *_divider(setup)]
    wanted = {key: part for key, part in support.items() if is_wanted(setup, dict(part.only_with))}
    return stage + [_support(setup, key, part) for key, part in wanted.items()]
