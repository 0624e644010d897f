"""The stresses in the power stage over the whole supply range, and the least ratings that follow from them.

The margins are the datasheets' where they give one. What a current limit protects is rated for that limit.
"""

import math

from devices.design.case import Case
from devices.design.figures import Values, figures_of, stage_of
from devices.physics import circuit
from devices.physics.board import Board
from devices.physics.effective import Setup
from devices.physics.stage import Stage

RATING_MARGIN = 1.25
FET_RESISTANCE = 0.020
"""The datasheets ask for less than this."""
_CAPACITOR_MARGIN = 1.5
_POWER_MARGIN = 2
_SEPIC_RIPPLE = 0.4
"""The datasheets' estimate, as a share of the input current, for a board that gives no inductor."""
_HEAVY_LOAD = 1e3


def _supplies(board: Board, with_transients: bool) -> list[float]:
    keys = ("vin_min", "vin_max", "vin_crank", "vin_load_dump") if with_transients else ("vin_min", "vin_max")
    return [volts for key in keys if (volts := board.number(key))]


def _ripple_without_load(setup: Setup, figures: Values, supplies: list[float]) -> Values:
    """That of continuous conduction, which no lighter load passes."""
    reactance = figures.get("switching_frequency", 0) * (setup.fitted.number("inductor") or 0)
    if not reactance:
        return {}
    stage = Stage(circuit.is_sepic(setup), circuit.pushed_voltage(setup, figures["vout"]), _HEAVY_LOAD, reactance)
    return {"ripple_current": max(point.ripple for point in stage.across(min(supplies), max(supplies)))}


def most_gate_charge(setup: Setup) -> float | None:
    """What the junction has room for in the worst case, on a board that could give its gate charge and does not."""
    board = setup.fitted
    if "gate_charge" not in setup.chip.spec.parts or "gate_charge" in board or not {"ambient", "vin_max"} <= set(board):
        return None
    without, with_one = (
        figures_of(Case(Setup(setup.chip, setup.codes, board.changed({"gate_charge": charge}))).corners[-1])
        for charge in (0.0, 1e-9)
    )
    if not (rise := with_one.get("junction_temperature", 0) - without.get("junction_temperature", 0)):
        return None
    room = setup.chip.constants["junction_max"] - without["junction_temperature"]
    return max(0, math.floor(10 * room / rise)) * 1e-10


def stresses_of(setup: Setup, figures: Values, *, with_transients: bool) -> Values:
    """Each at the supply where it is worst."""
    stage = stage_of(setup, figures)
    supplies = _supplies(setup.fitted, with_transients)
    if "duty" not in figures:
        return {}
    if stage is None:
        return _ripple_without_load(setup, figures, supplies)
    has_ripple = stage.reactance < math.inf
    if stage.is_sepic and not has_ripple and stage.load:
        point = stage.at(min(supplies))
        stage = stage._replace(reactance=min(supplies) * point.duty / (_SEPIC_RIPPLE * point.drawn))
    points = stage.across(min(supplies), max(supplies))
    stresses = {
        "peak_current": max(point.peak for point in points),
        "input_current": max(point.drawn for point in points),
        "ripple_current": max(point.ripple for point in points),
        "switch_rms": max(point.switch_rms for point in points),
        "input_capacitor_rms": max(point.input_capacitor_rms for point in points),
        "output_capacitor_rms": max(point.output_capacitor_rms for point in points),
    }
    if stage.reactance == math.inf:
        stresses = {}
    elif not has_ripple:
        del stresses["ripple_current"]
    if (farads := setup.fitted.number("c_out")) and "switching_frequency" in figures:
        charge = max(point.output_charge for point in points) / figures["switching_frequency"]
        stresses["output_ripple"] = charge / farads
    if stage.is_sepic:
        stresses["inductor_peak"] = max(point.inductor_peak for point in points)
        stresses["inductor2_peak"] = max(point.inductor2_peak for point in points)
        stresses["coupling_capacitor_rms"] = max(point.coupling_capacitor_rms for point in points)
    return stresses


def ratings_of(setup: Setup) -> Values:
    """A rating is left out while its stress is not known. It covers only the current limits that the board gives."""
    *_, corner = Case(setup).corners
    figures = figures_of(corner)
    worst = figures | stresses_of(corner, figures, with_transients=True)
    ratings = _voltages(corner, worst) | _currents(corner, worst) | _powers(corner, worst)
    if setup.chip.spec.family != "controller":
        ratings = {key: value for key, value in ratings.items() if not key.startswith("switch_fet")}
    return {key: _round_up(value) for key, value in ratings.items() if value}


def _round_up(value: float) -> float:
    """To three digits."""
    exponent = math.floor(math.log10(value)) - 2
    return float(f"{math.ceil(value / 10.0**exponent - 1e-9)}e{exponent}")


def _voltages(setup: Setup, worst: Values) -> Values:
    supply = max(_supplies(setup.fitted, with_transients=True)) if "vin_max" in setup.fitted else 0
    ratings = dict.fromkeys(("input_fet_voltage", "input_capacitor_voltage"), supply * RATING_MARGIN)
    if "vout_max" not in worst:
        return ratings
    if circuit.is_sepic(setup):
        output = worst["vout_max"]
        blocked = supply and supply + output
    else:  # a boost's output follows a supply that rises above it
        output = blocked = max(worst["vout_max"], supply)
    return ratings | {
        "diode_voltage": blocked * RATING_MARGIN,
        "switch_fet_voltage": blocked * RATING_MARGIN,
        "output_capacitor_voltage": output * _CAPACITOR_MARGIN,
        "divider_voltage": max(output, worst.get("ovp_high", 0)) * RATING_MARGIN,
    }


def _cycle_limit(setup: Setup, worst: Values) -> float:
    """The most that the switch lets through."""
    constants = setup.chip.constants
    if setup.chip.spec.family == "controller":
        return worst.get("switch_limit", 0)
    return max(constants.get(name, 0) for name in ("switch_limit", "switch_limit_typical", "switch_limit_most"))


def _currents(setup: Setup, worst: Values) -> Values:
    is_sepic = circuit.is_sepic(setup)
    ratings = {"diode_current": worst.get("peak_current" if is_sepic else "total_current", 0) * RATING_MARGIN}
    if "peak_current" not in worst:
        return ratings
    # The input capacitor's ripple, and a second inductor's peak, can be worst at the top of the range.
    capacitors = ("input", "output", "coupling") if "vin_max" in setup.fitted else ("output", "coupling")
    for place in capacitors:
        ratings[f"{place}_capacitor_current"] = worst.get(f"{place}_capacitor_rms", 0) * RATING_MARGIN
    at_input = worst.get("inductor_peak", worst["peak_current"])
    limit = _cycle_limit(setup, worst)
    in_inductor = max(at_input, worst.get("inductor2_peak", 0))
    ratings["inductor_rating"] = max(in_inductor * setup.chip.constants["inductor_margin"], limit)
    ratings["switch_fet_current"] = max(worst["peak_current"] * RATING_MARGIN, limit)
    ratings["input_fet_current"] = max(at_input * RATING_MARGIN, limit, worst.get("input_limit", 0))
    return ratings


def _powers(setup: Setup, worst: Values) -> Values:
    if "peak_current" not in worst:
        return {}
    switched = worst["switch_rms"] ** 2
    drawn = worst["input_current"] ** 2
    losses = {
        "diode_power": worst["total_current"] * circuit.DIODE_DROP,
        "switch_fet_power": switched * FET_RESISTANCE,
        "input_fet_power": drawn * FET_RESISTANCE,
    }
    ratings = {key: loss * _POWER_MARGIN for key, loss in losses.items()}
    for name, key, mean_square, limit in (
        ("sense_power", "r_sense", switched, "switch_limit"),
        ("input_sense_power", "r_isense", drawn, "input_limit"),
    ):
        ratings[name] = max(mean_square * _POWER_MARGIN, worst.get(limit, 0) ** 2) * (setup.fitted.number(key) or 0)
    return ratings
