"""Put a board's circuit together from its descriptor and its values."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from devices.description.schema import ChipSpec, PinSpec
from devices.design.figures import figures_of
from devices.design.wiring.components import components_of, input_fet_is_n, is_wanted
from devices.design.wiring.model import GROUND, Circuit, Component, Pin
from devices.design.wiring.plain_pinout import plain_pins, plain_support
from devices.physics import circuit
from devices.physics.effective import Setup

_LETTERS = {"resistor": "R", "capacitor": "C", "inductor": "L", "diode": "D", "schottky": "D"}


def circuit_of(setup: Setup) -> Circuit:
    figures_of(setup)  # which refuses a chip without board equations
    chip = setup.chip
    spec = chip.spec
    support = dict(spec.support) if _has_pinout(spec) else plain_support(chip)
    same = _same_nets(setup)
    components = [
        replace(component, nets=tuple(same.get(net, net) for net in component.nets))
        for component in components_of(setup, support)
    ]
    table = spec.pinout if _has_pinout(spec) else plain_pins(chip)
    specs = {name: pin for name, pin in table.items() if (pin.output or 0) <= spec.outputs}
    outputs = {pin.output: name for name, pin in specs.items() if pin.output}
    nets_of_outputs, strings = _outputs(setup, outputs)
    pins = [_pin(setup, name, pin, nets_of_outputs) for name, pin in specs.items()]
    return Circuit(
        chip=chip.name,
        package=spec.package,
        is_sepic=circuit.is_sepic(setup),
        pins=tuple(pin._replace(net=same.get(pin.net, pin.net)) for pin in pins),
        components=tuple(_designated(components)),
        strings=strings,
        caveats=tuple(_caveats(setup, len(strings))),
    )


def _has_pinout(spec: ChipSpec) -> bool:
    """One that is inherited may have too few outputs."""
    return any(pin.output == spec.outputs for pin in spec.pinout.values())


def _same_nets(setup: Setup) -> dict[str, str]:
    """The nets that are one with another on this board. SOURCE is that of the power-line FET."""
    same = {} if setup.chip.spec.family == "controller" else {"VSEN": "VIN"}
    same["SOURCE"] = "VPWR" if input_fet_is_n(setup) else same.get("VSEN", "VSEN")
    if not setup.fitted.number("r_fb3"):
        same["TAP"] = "FB"
    return same


def _designated(components: list[Component]) -> Iterator[Component]:
    counts: Counter[str] = Counter()
    for component in components:
        letter = _LETTERS.get(component.symbol, "Q")
        counts[letter] += 1
        yield replace(component, designator=f"{letter}{counts[letter]}")


def _outputs(setup: Setup, names: dict[int, str]) -> tuple[dict[int, str], tuple[str, ...]]:
    """The net of each output, and of each string. The strings take the lowest outputs, and tied ones are neighbours."""
    tied = circuit.outputs_per_string(setup)
    count = min(int(setup.fitted.number("strings") or circuit.driven_strings(setup)), len(names) // tied)
    unused = "VOUT" if setup.chip.spec.pins.get("unused", "").upper() == "VOUT" else GROUND
    strings = tuple(names[1 + index * tied] for index in range(count))
    nets = {number: strings[(number - 1) // tied] if number <= count * tied else unused for number in names}
    return nets, strings


def _pin(setup: Setup, name: str, spec: PinSpec, nets_of_outputs: dict[int, str]) -> Pin:
    pin = Pin(name, spec.number if setup.chip.spec.package else "", name if spec.net is None else spec.net)
    if spec.output:
        return pin._replace(net=nets_of_outputs.get(spec.output, ""), is_output=True)
    if spec.level:
        level = setup.fitted.choice(spec.level)
        net = {"low": GROUND, "high": spec.high}.get(level, pin.net)
        return pin._replace(net=net, is_to_host=level == "clock", key=spec.level)
    is_clocked = spec.clock and "sync_frequency" in setup.fitted
    return pin._replace(is_to_host=bool(is_clocked or (spec.host and is_wanted(setup, dict(spec.only_with)))))


def _caveats(setup: Setup, drawn_strings: int) -> Iterator[str]:
    spec = setup.chip.spec
    if not _has_pinout(spec):
        yield "The descriptor has no pin table of its own, so pins and parts are missing: take them from the datasheet."
    elif not spec.package:
        yield "The pins' numbers are not known, and their names and parts are those of a related chip."
    wanted = setup.fitted.number("strings")
    if wanted is None:
        yield "The number of strings is not given."
    elif wanted > drawn_strings:
        yield f"Only {drawn_strings} of the {wanted:g} strings have an output."
    if setup.fitted.choice("vcc_supply") == "external":
        yield "Feed VCC from an external 5 V supply."
