"""The most current that a board can give a string at each ambient temperature."""

from bisect import bisect_left
from typing import NamedTuple

from devices.design.changes import DesignChange
from devices.design.rule import Rule
from devices.design.rules import converter, output, supply, transients
from devices.design.verdicts import Judge
from devices.physics import circuit
from devices.physics.effective import Setup

_AMBIENTS = range(25, 151, 5)
_STEPS = 400
"""Of the rated current."""
_NEEDS = ("strings", "leds_per_string", "led_vf", "vin_min", "vin_max", "inductor", "r_sense")
_WHATEVER_THE_CURRENT = (output.boost_floor, output.output_reach, output.string_voltage, supply.highest_supply)
_OF_THE_CONVERTER = (
    converter.duty_cycle,
    converter.conversion_ratio,
    converter.average_current,
    converter.peak_current,
    converter.input_current,
    transients.crank_duty,
    transients.crank_current,
    transients.crank_input,
)


class DeratingPoint(NamedTuple):
    ambient: float
    current: float


def derating_caveat(setup: Setup) -> str:
    """What the curve rests on. Each of these omissions can only lower it."""
    judge = Judge(setup)
    verdicts = judge.verdicts((*_OF_THE_CONVERTER, supply.junction_temperature))
    lacking = {key for one in verdicts for key in (*one.needs, *one.assumed, *one.unknown)} - {"ambient", "r_iset"}
    caveat = "For the worst case, on the datasheet's four-layer board. Heat that is not checked lowers it."
    return caveat + (f" So may the real {', '.join(sorted(lacking))}." if lacking else "")


def derating(setup: Setup) -> list[DeratingPoint]:
    """In the worst case, by the rules of the board check. It is empty unless the board can light its strings."""
    constants = setup.chip.constants
    scale = circuit.current_scale(setup)
    if not scale or any(key in setup.chip.spec.parts and key not in setup.fitted for key in _NEEDS):
        return []
    if any(breach.limit.typical_margin < 0 for breach in Judge(setup).breaches(_WHATEVER_THE_CURRENT)):
        return []
    step = constants["current_max"] / _STEPS

    def most_steps(rules: tuple[Rule, ...], ambient: float, at_most: int) -> int:
        def breaks(steps: int) -> bool:
            change = DesignChange({"r_iset": constants["iset_gain"] * scale / (steps * step), "ambient": ambient})
            return bool(Judge(change.applied_to(setup)).breaches(rules))

        if at_most and not breaks(at_most):
            return at_most
        return bisect_left(range(1, at_most + 1), True, key=breaks)

    steps = most_steps(_OF_THE_CONVERTER, _AMBIENTS[0], _STEPS)
    points = []
    for ambient in _AMBIENTS:
        if ambient <= constants.get("ambient_max", constants["junction_max"]):
            steps = most_steps((supply.junction_temperature,), ambient, steps)
            points.append(DeratingPoint(ambient, round(steps * step * circuit.outputs_per_string(setup), 7)))
    return points
