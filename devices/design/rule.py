"""A rule of the board check: a function that gives its limits, and what the judge must know of it.

A controller has an external switch and a feedback divider, and a converter its own switch and an OVP divider.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from devices.design.case import Case
from devices.design.limits import Limit

# Groups of board keys that rules need. A key that a chip has no use for drops out.
STRING_KEYS = ("leds_per_string", "led_vf")
LOAD_KEYS = ("strings", "r_iset")
DIVIDER_KEYS = ("r_fb1", "r_fb2", "r_ovp1", "r_ovp2")
FREQUENCY = ("r_bst_fset", "sync_frequency")

Measure = Callable[[Case], Iterable[Limit]]


@dataclass(frozen=True, eq=False)
class Rule:
    name: str
    """Also the key of its source in a descriptor."""
    title: str
    measure: Measure
    needs: tuple[str, ...]
    """The board keys without which it cannot pass."""
    can_fail_without: tuple[str, ...]
    """Those of them without which it can still fail, even on the best value that they could have."""
    applies: Callable[[Case], object]
    roles: tuple[str, ...]
    """The roles of the settings that it reads."""
    rests_on: tuple[str, ...]
    """The descriptor's figures that make its limit. If one is assumed, it can only warn."""
    is_advice: bool
    """Breaking it is a warning even on a typical board."""
    can_damage: bool
    """Breaking it on a typical board can destroy something."""
    overlaps: tuple[str, ...]
    """Rules that say the same more strongly, so that only the graver of the two speaks.

    Each is named as its function is, with dashes for underscores.
    """


def rule(
    title: str,
    needs: tuple[str, ...] = (),
    *,
    can_fail_without: tuple[str, ...] = (),
    applies: Callable[[Case], object] = lambda case: True,
    roles: tuple[str, ...] = (),
    rests_on: tuple[str, ...] = (),
    is_advice: bool = False,
    can_damage: bool = False,
    overlaps: tuple[str, ...] = (),
) -> Callable[[Measure], Rule]:
    """Make a rule of a function that gives its limits. The function's name is the rule's."""

    def make(measure: Measure) -> Rule:
        name = measure.__name__.replace("_", "-")
        all_needs = (*needs, *can_fail_without)
        return Rule(
            name, title, measure, all_needs, can_fail_without, applies, roles, rests_on, is_advice, can_damage, overlaps
        )

    return make


def chip_has(*names: str) -> Callable[[Case], bool]:
    """For a rule that only some chips have: those with one of these constants, or with it marked unknown."""
    return lambda case: any(name in case.chip.constants or case.chip.is_unknown(name) for name in names)


def is_controller(case: Case) -> bool:
    return case.chip.spec.family == "controller"


def is_converter(case: Case) -> bool:
    return case.chip.spec.family == "converter"
