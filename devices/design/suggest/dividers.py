"""The choices of the divider that sets the highest output."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain

from devices.design.changes import DesignChange
from devices.design.figures import figures_of
from devices.design.rule import Rule
from devices.design.rules import output
from devices.design.rules.output import divider_for, divider_ratios
from devices.design.series import nearest, values_near
from devices.design.suggest.requirements import Requirements
from devices.design.verdicts import Judge
from devices.physics.effective import Setup

_ABOVE_OUTPUT = 1.15
"""Where the highest output should lie, over what the strings need: cold LEDs need more."""
_OUTPUT_STEP = 1.015
_OUTPUT_STEPS = range(-8, 22)
"""How many such steps from that level are tried."""
_OVP_BOTTOM = 10e3
_TOO_HIGH = (
    output.open_string_output,
    output.output_ovp,
    output.pin_voltage,
    output.overshoot,
    output.switch_voltage,
    output.sepic_switch_voltage,
)
_TOO_LOW = (output.output_reach, output.divider_margin, output.divider_uvp, output.ovp_margin, output.deep_dimming)


def _worth_trying(setup: Setup, wanted: float, divider: Callable[[float], DesignChange]) -> Iterator[DesignChange]:
    """The nearest to the wanted level first. A rule that fails at one level fails at all beyond it, which are left out.

    If no level will do, the highest that is not too high shows why.
    """

    def at(step: int) -> DesignChange:
        return divider(wanted * _OUTPUT_STEP**step)

    def breaks(rules: tuple[Rule, ...], step: int) -> bool:
        return bool(Judge(at(step).applied_to(setup)).breaches(rules))

    end = max(1, bisect_left(_OUTPUT_STEPS, True, key=partial(breaks, _TOO_HIGH)))
    steps = list(_OUTPUT_STEPS[:end])
    start = end - 1
    if not breaks(_TOO_LOW, steps[-1]):
        start = bisect_left(steps, True, key=lambda step: not breaks(_TOO_LOW, step))
    yield from map(at, sorted(steps[start:], key=abs))


def with_partner_fixed(
    setup: Setup, request: Requirements, pair: tuple[str, str], usual: DesignChange
) -> list[DesignChange]:
    """If one resistor of a divider is fixed, every value of the other."""
    for fixed, free in (pair, pair[::-1]):
        if ohms := setup.fitted.number(fixed):
            centre = ohms * float(usual.parts[free]) / float(usual.parts[fixed])
            return [DesignChange({free: value}) for value in values_near(request.series, centre, 2.5)]
    return []


def _feedback_dividers(setup: Setup, request: Requirements) -> Iterable[DesignChange]:
    wanted = figures_of(setup)["vout"] * _ABOVE_OUTPUT
    low, high = divider_ratios(setup) or (7, 10)
    ratios = [low + (high - low) * share for share in (0.25, 0.08, 0.02, 0.6)]
    usual = divider_for(setup, wanted, ratios[0], request.series)
    if partners := with_partner_fixed(setup, request, ("r_fb1", "r_fb2"), usual):
        return partners
    kinds = [partial(divider_for, setup, ratio=ratio, series=request.series) for ratio in ratios]
    return chain([usual], *(_worth_trying(setup, wanted, kind) for kind in kinds))


def _ovp_dividers(setup: Setup, request: Requirements) -> Iterable[DesignChange]:
    constants = setup.chip.constants
    wanted = figures_of(setup)["vout"] * constants.get("ovp_margin", _ABOVE_OUTPUT / constants.get("deep_level", 1))

    def divider(level: float, bottom: float) -> DesignChange:
        ratio = max(0.01, level / constants["ovp_reference"] - 1)
        return DesignChange({"r_ovp1": nearest(request.series, bottom * ratio), "r_ovp2": bottom})

    if partners := with_partner_fixed(setup, request, ("r_ovp1", "r_ovp2"), divider(wanted, _OVP_BOTTOM)):
        return partners
    # Other bottom resistors reach the ratios that lie between two standard top ones.
    bottoms = values_near(request.series, _OVP_BOTTOM, 1.6)[:4]
    others = (_worth_trying(setup, wanted, partial(divider, bottom=bottom)) for bottom in bottoms)
    return chain([divider(wanted, _OVP_BOTTOM)], *others)


def dividers(setup: Setup, request: Requirements) -> Iterable[DesignChange]:
    if setup.chip.spec.family == "controller":
        return _feedback_dividers(setup, request)
    return _ovp_dividers(setup, request)
