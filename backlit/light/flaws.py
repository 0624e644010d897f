"""Where a chip cannot follow a table, and which one setting would help most."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from backlit.light.control import Control
from backlit.light.response import Levels, Response
from backlit.light.spec import LightSpec
from backlit.light.wording import name_ranges
from devices.description.model import Field
from devices.description.parts import PARTS, part_text
from devices.physics.effective import Setup
from devices.physics.waveform import Array
from support.findings import Finding, Fix

TOLERANCE = 0.02
"""A step is on target within this share. The eye sees a jump of about as much."""
_JUMP_AGAINST_CURVE = 1.5
_MOST_LEFT = 0.75
"""A remedy that leaves more than this share of the steps is not worth naming."""
_REMEDY_ROLES = ("dither", "mix_threshold", "dimming_mode", "pulse_skipping", "pwm_frequency")
"""The least disturbing first."""
_PIN_FREQUENCIES = (10e3, 5e3, 2e3, 1e3, 500.0, 200.0, 100.0)

Flaw = Literal["under", "collapse", "jump", "miss", "hysteresis"]
Flaws = Mapping[Flaw, NDArray[np.bool_]]
"""For each, whether each step from 1 on has it."""


class _Remedy(NamedTuple):
    title: str
    setup: Setup
    about: str
    fix: Fix | None = None
    slows_pulses: bool = False
    counts: int | None = None


def find_flaws(response: Response, wanted: Array, levels: Levels) -> Flaws:
    """`wanted` and `levels` leave out step 0."""
    light = response.light(levels)
    # Nothing can be set under the least light, so this step has that or more whatever its level.
    is_under = wanted < response.light(np.array([response.least_lit_level])) / (1 + TOLERANCE / 2)
    rise = np.diff(light, prepend=np.nan)
    wanted_rise = np.diff(wanted, prepend=np.nan)
    is_jump = (rise > TOLERANCE * (light - rise)) & (rise > _JUMP_AGAINST_CURVE * wanted_rise)
    change = np.diff(levels, prepend=levels[0]) / response.control.top
    return {
        "under": is_under,
        "collapse": (rise <= 0) & ~is_under,
        "jump": is_jump,
        "miss": (abs(light / wanted - 1) > TOLERANCE) & ~is_under,
        "hysteresis": (change > 0) & (change <= response.dimming.input_hysteresis),
    }


def _what_is_wrong(flaw: Flaw, response: Response, steps: str, show: Callable[[float], str]) -> str:
    dimming = response.dimming
    least = show(float(response.light(np.array([response.least_lit_level]))[0]))
    floor = "least current" if dimming.mode == "dc" else "shortest pulse"
    if response.black:
        floor += " and the panel's own glow"
    return {
        "under": f"The light of {steps} falls under the {floor}, and is {least} instead.",
        "collapse": f"The chip cannot resolve {steps}: each would collapse into the one before.",
        "jump": f"The light jumps visibly at {steps}, by half as much again as the curve asks or more.",
        "miss": f"The nearest light is more than {TOLERANCE * 100:g} % off target at {steps}.",
        "hysteresis": f"The PWM input's hysteresis may swallow the change at {steps}.",
    }[flaw]


def flaw_findings(response: Response, wanted: Array, flaws: Flaws, show: Callable[[float], str]) -> Iterator[Finding]:
    """`show` puts a light into words."""
    present = [flaw for flaw, has_it in flaws.items() if has_it.any()]
    trials = _Trials(response, wanted) if present else None
    for flaw in present:
        assert trials
        steps = name_ranges("step", (np.flatnonzero(flaws[flaw]) + 1).tolist())
        text = _what_is_wrong(flaw, response, steps, show)
        count = int(flaws[flaw].sum())
        remedy, left = trials.best_against(flaw)
        if remedy is None or left > count * _MOST_LEFT:
            otherwise = "Raise the lowest light" if flaw == "under" else "Raise the lowest light, or use fewer steps"
            yield Finding("warning", f"{text} No one setting mends that. {otherwise}.")
            continue
        outcome = f"would leave {left} of these {count}" if left else "would mend that"
        caution = " Check its flicker." if remedy.slows_pulses else ""
        yield Finding("warning", f"{text} {remedy.title} {outcome}.{caution}", (remedy.about,), remedy.fix)


class _Trials:
    """Each remedy is judged roughly, and only the one that looks best is worked out in full."""

    def __init__(self, response: Response, wanted: Array) -> None:
        self._response = response
        self._shares = wanted / response.full
        self._remedies = list(_remedies(response.setup))
        if not response.control.field and response.control.top < LightSpec.counts:
            title = f"A finer PWM, of {LightSpec.counts} counts,"
            self._remedies.insert(0, _Remedy(title, response.setup, "counts", counts=LightSpec.counts))
        self._rough = [self._judge_roughly(remedy) for remedy in self._remedies]
        self._exact: dict[int, dict[Flaw, int]] = {}

    def _control_with(self, remedy: _Remedy) -> Control:
        control = self._response.control
        return control._replace(top=remedy.counts or control.top)

    def _judge_roughly(self, remedy: _Remedy) -> dict[Flaw, int]:
        control = self._control_with(remedy)
        response = Response(remedy.setup, control, None)
        levels = np.maximum(np.rint(self._shares * control.top), 1).astype(np.int64)
        return _counts(find_flaws(response, self._shares * response.full, levels))

    def best_against(self, flaw: Flaw) -> tuple[_Remedy | None, int]:
        """Also gives how many steps would still have the flaw."""
        if not self._remedies:
            return None, 0
        index = min(range(len(self._rough)), key=lambda at: (self._rough[at][flaw], sum(self._rough[at].values())))
        if index not in self._exact:
            remedy = self._remedies[index]
            response = Response(remedy.setup, self._control_with(remedy), self._response.panel)
            wanted = self._shares * response.full
            self._exact[index] = _counts(find_flaws(response, wanted, response.nearest(wanted)))
        return self._remedies[index], self._exact[index][flaw]


def _counts(flaws: Flaws) -> dict[Flaw, int]:
    return {flaw: int(has_it.sum()) for flaw, has_it in flaws.items()}


def _remedies(setup: Setup) -> Iterator[_Remedy]:
    for role in _REMEDY_ROLES:
        if field := setup.chip.role(role):
            yield from _other_codes(setup, role, field)
    rate = setup.fitted.number("pwm_frequency")
    control_is_a_pin = setup.means("brightness_source") != "register" or setup.means("dimming_mode") == "direct"
    for slower in _PIN_FREQUENCIES if rate and control_is_a_pin else ():
        if rate and setup.chip.constants.get("pwm_in_min", 0) <= slower < rate:
            yield _with_part(setup, "pwm_frequency", slower, slows_pulses=setup.means("dimming_mode") == "direct")


def _other_codes(setup: Setup, role: str, field: Field) -> Iterator[_Remedy]:
    is_frequency = role == "pwm_frequency"
    codes = list(field.codes.values())
    if is_frequency:  # the highest that will do
        codes.sort(key=lambda code: -(code.value or 0))
    for code in codes:
        # Direct mode would take the brightness from the register, or give it to it.
        changes_control = code.means != setup.means(role) and "direct" in (code.means, setup.means(role))
        if code.read == setup.code(role) or (changes_control and setup.chip.role("brightness")):
            continue
        slows_pulses = is_frequency and (code.value or 0) < (setup.value(role) or 0)
        if field.is_setting and not setup.override(field):
            title = f"{field.name} = {code.label}"
            changed = replace(setup, codes={**setup.codes, field.name: code.read})
            yield _Remedy(title, changed, field.name, Fix(f"Set {title}", {field.name: code.read}), slows_pulses)
        elif strap := setup.strap_for(field):
            address = setup.address() or setup.chip.bus.addresses[0]
            for option in strap.strap.options:
                if option.code == code.read and option.address in (None, address):
                    remedy = _with_part(setup, strap.key, option.ohms, slows_pulses)
                    codes_then = {**setup.codes, field.name: code.read}
                    title = f"{remedy.title} ({code.label})"
                    yield remedy._replace(title=title, setup=replace(remedy.setup, codes=codes_then))


def _with_part(setup: Setup, key: str, value: float, slows_pulses: bool) -> _Remedy:
    changed = replace(setup, board=setup.board.changed({key: value}))
    return _Remedy(f"{key} = {part_text(PARTS[key], value)}", changed, key, None, slows_pulses)
