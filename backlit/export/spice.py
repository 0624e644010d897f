"""A board's power stage as a netlist that ngspice runs as it is."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from devices.design.figures import figures_of, stage_of
from devices.design.ratings import FET_RESISTANCE
from devices.design.wiring.build import circuit_of
from devices.design.wiring.model import GROUND, Circuit, Component
from devices.physics.circuit import DIODE_DROP, efficiency
from devices.physics.effective import Setup
from devices.physics.stage import OperatingPoint, Stage
from support.errors import InputError

_IN_THE_STAGE = (
    *("r_isense", "input_fet", "c_in", "inductor", "switch_fet", "r_sense"),
    *("c_coupling", "r_damper", "c_damper", "diode", "c_out"),
)
_NEEDS = ("vin_min", "strings", "leds_per_string", "led_vf", "r_iset", "inductor", "c_out")
_LINK = 1e-4
"""Ohms, in place of a sense resistor that the board does not give."""
_THERMAL_VOLTAGE = 0.025865
_CYCLES = (400, 3000)
_MEASURED_CYCLES = 40
_STEPS_IN_A_CYCLE = 100


class _Start(NamedTuple):
    """The state that the run starts from. The loop goes on from there to its own."""

    supply: float
    vout: float
    frequency: float
    stage: Stage
    point: OperatingPoint


def spice_netlist(setup: Setup, supply: float | None = None) -> str:
    """For a typical board at full brightness, and by default at its lowest steady supply."""
    figures = figures_of(setup)
    stage = stage_of(setup, figures)
    if stage is None or not figures.get("peak_current") or "c_out" not in setup.fitted:
        lacking = [key for key in _NEEDS if key not in setup.fitted] or ["the switching frequency and an LED current"]
        raise InputError("The board does not say enough for a netlist.", f"Give {', '.join(lacking)}.")
    supply = supply or setup.fitted.number("vin_min") or 0
    start = _Start(supply, figures["vout"], figures["switching_frequency"], stage, stage.at(supply))
    if start.point.duty == 0:
        raise InputError("This boost never switches: its supply is above its strings.", "Mend the board's findings.")
    circuit = circuit_of(setup)
    name = "".join(filter(str.isprintable, circuit.chip))
    lines = [
        f"Power stage of the {name} {'SEPIC' if circuit.is_sepic else 'boost'}, by Backlit",
        "* Run it with: ngspice -b FILE",
        "* The regulator is an ideal one with no limits. It is not the chip's, and says nothing of stability.",
        "* It holds for any vin at which the converter must switch, and so not for a boost's supply above vout.",
        f".param vin={supply:.6g} vout={start.vout:.6g} iout={stage.load:.6g} fsw={start.frequency:.6g}",
        "* The wiring from the battery leaves the ripple to the input capacitor.",
        "Vbattery battery 0 {vin}",
        f"Lwiring battery VIN 1u ic={start.point.drawn:.6g}",
        "Rwiring battery VIN 1",
        *_power_stage(setup, circuit, start),
        "* The strings, behind their current sinks.",
        "Istrings VOUT 0 {iout}",
        *_regulator_and_run(setup, circuit, start),
        ".end",
    ]
    return "\n".join(lines).encode("ascii", "replace").decode() + "\n"


def _nodes(component: Component) -> tuple[str, str]:
    first, second = ("0" if net == GROUND else net for net in component.nets[:2])
    return first, second


def _with_ammeter(component: Component, rest: str) -> Iterator[str]:
    """A source of no volts, named after the part, measures the current into its first net's end."""
    name = component.designator
    first, second = _nodes(component)
    yield f"V{name} {first} {name}_in 0"
    yield f"{name} {name}_in {second} {rest}"


def _other_losses(setup: Setup, circuit: Circuit, start: _Start) -> float:
    """The drop that brings the losses of the listed parts up to those of the board's efficiency."""
    in_line = sum(one.number or 0 for one in circuit.with_key("r_isense")) + FET_RESISTANCE
    in_switch = sum(one.number or 0 for one in circuit.with_key("r_sense")) + _switch_resistance(setup)
    conduction = start.point.drawn**2 * in_line + start.point.switch_rms**2 * in_switch
    return max(0.0, start.stage.pushed - start.vout - DIODE_DROP - conduction / start.stage.load)


def _switch_resistance(setup: Setup) -> float:
    return setup.chip.constants.get("switch_resistance", FET_RESISTANCE)


def _switch(setup: Setup, name: str, drain: str, source: str) -> Iterator[str]:
    yield f"Vswitch {drain} drain 0"
    yield f"S{name} drain {source} on 0 switch"
    yield f".model switch sw vt=0.5 vh=0.2 ron={_switch_resistance(setup):.6g} roff=1meg"


def _power_stage(setup: Setup, circuit: Circuit, start: _Start) -> Iterator[str]:
    point = start.point
    # A cycle starts at the valley. A second inductor's current flows up from ground, against its nets' order.
    valleys = iter([point.inductor_peak - point.ripple, point.ripple - point.inductor2_peak])
    for part in (one for one in circuit.components if one.key in _IN_THE_STAGE):
        name = part.designator
        first, second = _nodes(part)
        if part.key == "input_fet":
            yield f"R{name} {first} {second} {FET_RESISTANCE}"
        elif part.key == "switch_fet":
            yield from _switch(setup, name, first, second)
        elif part.key == "diode":
            yield f"* Every other loss of the {efficiency(setup):.0%} efficiency. It lifts the switch's voltage too."
            yield f"Vlosses {first} anode {_other_losses(setup, circuit, start):.6g}\n{name} anode {second} schottky"
        elif part.symbol == "resistor":
            yield f"{name} {first} {second} {part.number or _LINK:.6g}"
        elif part.symbol == "inductor":
            yield from _with_ammeter(part, f"{part.number:.6g} ic={next(valleys):.6g}")
        else:
            yield from _with_ammeter(part, f"{part.number:.6g} ic={'{vout}' if first == 'VOUT' else '{vin}'}")
    if not circuit.with_key("switch_fet"):
        yield from _switch(setup, "U1", "SW", "0")
    leakage = (point.peak + point.valley) / 2 / math.exp(DIODE_DROP / _THERMAL_VOLTAGE)
    yield f".model schottky d is={leakage:.4g}"


def _regulator_and_run(setup: Setup, circuit: Circuit, start: _Start) -> Iterator[str]:
    point = start.point
    inductors = circuit.with_key("inductor")
    reactance = start.stage.reactance / len(inductors)
    # Steeper than the current ever falls, so that the switch closes once in a cycle.
    ramp = 1.2 * start.stage.pushed / reactance
    level = point.peak + ramp * point.duty
    right_half_zero = start.supply * start.frequency / (reactance * point.peak)
    crossover = min(right_half_zero / 5, start.frequency / 15)
    output_per_level = point.diode_share if point.valley else 2 * point.load / level
    gain = crossover * (setup.fitted.number("c_out") or 0) / output_per_level
    current = "-".join(f"i(V{one.designator})" for one in inductors)
    cycles = min(max(round(30 * start.frequency / crossover), _CYCLES[0]), _CYCLES[1])
    yield "* Peak-current control, in amperes, with a PI loop on the output."
    yield f"Vramp ramp 0 pulse(0 {ramp:.6g} 0 {{0.998/fsw}} {{0.001/fsw}} {{0.001/fsw}} {{1/fsw}})"
    yield f"Bintegral 0 integral i={gain * crossover / 4:.6g}*({{vout}}-v(VOUT))"
    yield f"Cintegral integral 0 1 ic={level:.6g}"
    yield f"Bexcess excess 0 v=v(integral)+{gain:.6g}*({{vout}}-v(VOUT))-v(ramp)-({current})"
    yield f"Bdrive drive 0 v=(1+tanh(v(excess)/{ramp / 2000:.6g}))/2"
    # Driven straight from the comparator, the switch keeps ngspice from converging.
    yield "Rdrive drive on 1k\nCdrive on 0 {1e-6/fsw}"
    yield ".options method=gear"
    step = f"{{{1 / _STEPS_IN_A_CYCLE}/fsw}}"
    yield f".tran {step} {{{cycles}/fsw}} {{{cycles - _MEASURED_CYCLES}/fsw}} {step} uic"
    yield from (f".meas tran {name} {what}" for name, what in _measurements(circuit).items())


def _measurements(circuit: Circuit) -> dict[str, str]:
    """Those that Backlit works out too have the names of its results."""

    def through(key: str, index: int = 0) -> str:
        return f"i(V{circuit.with_key(key)[index].designator})"

    measured = {
        "output": "avg v(VOUT)",
        "duty": "avg v(on)",
        "input_current": f"avg {through('inductor')}",
        "peak_current": "max i(Vswitch)",
        "ripple_current": f"pp {through('inductor')}",
        "inductor_peak": f"max {through('inductor')}",
        "switch_rms": "rms i(Vswitch)",
        "switch_peak_voltage": "max v(SW)",
        "diode_lowest_anode": "min v(anode)",
        "diode_mean": "avg i(Vlosses)",
        "output_ripple": "pp v(VOUT)",
        "input_capacitor_rms": f"rms {through('c_in')}",
        "output_capacitor_rms": f"rms {through('c_out')}",
    }
    if circuit.is_sepic:
        measured["coupling_capacitor_rms"] = f"rms {through('c_coupling')}"
    return measured
