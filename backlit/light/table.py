"""The brightness table: a code for each step, with the light that it gives and what is wrong with it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from backlit.light.control import SHAPING_ROLES, control_of
from backlit.light.curves import wanted_light
from backlit.light.flaws import TOLERANCE, find_flaws, flaw_findings
from backlit.light.measured import Measured, read_measured
from backlit.light.readings import RECORDED_PARTS
from backlit.light.response import Levels, Panel, Response, as_measured
from backlit.light.spec import Level, LightSpec
from backlit.light.wording import name_ranges
from devices.description.parts import PARTS, part_text
from devices.physics.dimming_settings import follows_pwm_input
from devices.physics.effective import Setup
from devices.physics.waveform import Array, lightness
from support.errors import InputError
from support.findings import Finding, Fix, Severity, worst_first
from support.units import format_quantity

_CLOSE_TO_FULL = 0.005
_VISIBLE_LIGHTNESS = 2.0


@dataclass(frozen=True)
class Step:
    """`light` is what the code gives and `wanted` what the curve asks, both as fractions of full scale."""

    code: int
    light: float
    nits: float | None
    wanted: float


@dataclass(frozen=True)
class LightTable:
    """A table as scripts get it."""

    steps: tuple[Step, ...]
    findings: tuple[Finding, ...]


@dataclass(frozen=True)
class Table:
    """The arrays have an entry for each step. Light is in the response's unit."""

    spec: LightSpec
    response: Response
    measured: Measured | None
    levels: Levels
    wanted: Array
    light: Array
    findings: list[Finding]

    @cached_property
    def codes(self) -> list[int]:
        return list(map(self.response.control.code, self.levels.tolist()))

    def for_scripts(self) -> LightTable:
        full = self.response.full
        rows = zip(self.codes, self.light.tolist(), self.wanted.tolist(), strict=True)
        has_nits = self.measured is not None
        steps = [Step(code, light / full, light if has_nits else None, wanted / full) for code, light, wanted in rows]
        return LightTable(tuple(steps), tuple(self.findings))

    @property
    def summary(self) -> str:
        ends = f"from {light_text(self.response, self.light[1])} to {light_text(self.response, self.light[-1])}"
        return f"{self.spec.steps} steps of {self.spec.curve}, {ends}, as {self.response.control.meaning}."


def light_text(response: Response, light: float) -> str:
    return f"{float(f'{light:.4g}'):g} nits" if response.panel else format_quantity(light / response.full, "%")


def load_measured(setup: Setup, spec: LightSpec) -> Measured | None:
    return read_measured(spec.measured, setup.chip, control_of(setup, spec.counts).top) if spec.measured else None


def with_its_current(spec: LightSpec, setup: Setup) -> LightSpec:
    """For keeping: a file that does not say at which current it was measured is taken to be of the present one."""
    current = setup.chip.role("current")
    measured = load_measured(setup, spec)
    if current is None or measured is None or current.name in measured.settings or spec.measured_at is not None:
        return spec
    return replace(spec, measured_at=setup.codes[current.name])


def make_table(setup: Setup, spec: LightSpec, measured: Measured | None) -> Table:
    setup = _with_measured_straps(setup, measured)
    panel = Panel(measured, as_measured(setup, measured, spec.measured_at), setup) if measured else None
    response = Response(setup, control_of(setup, spec.counts), panel)
    if response.full <= response.black:
        raise InputError("These settings give no light even at full brightness.", "Raise the current.")
    lowest = _in_light(spec.lowest, response)
    highest = min(_in_light(spec.highest, response), response.full)
    if lowest >= highest:
        raise InputError(
            f"The lowest light, {spec.lowest}, is not below the highest, {light_text(response, highest)}.", "Lower it."
        )
    wanted = wanted_light(spec, lowest, highest)
    levels = np.concatenate([[0], response.surest(response.nearest(wanted[1:]))])
    flaws = find_flaws(response, wanted[1:], levels[1:])
    table = Table(spec, response, measured, levels, wanted, response.light(levels), [])
    findings = [
        *_about_full_scale(table),
        *flaw_findings(response, wanted[1:], flaws, lambda light: light_text(response, light)),
        *_about_the_measurement(table),
        *_notes(table),
    ]
    return replace(table, findings=worst_first(findings))


def _with_measured_straps(setup: Setup, measured: Measured | None) -> Setup:
    """A sweep has read the straps from the chip, which is better than a guess where the profile has none."""
    read = {}
    for key, strap in setup.chip.spec.straps.items():
        if measured and strap.field in measured.settings and key not in setup.board:
            read[strap.field] = measured.settings[strap.field]
    return replace(setup, codes={**read, **setup.codes})


def _in_light(level: Level, response: Response) -> float:
    if level.unit == "%":
        return level.value * response.full
    if response.panel is None:
        raise InputError(
            f"A light of {level} needs a measured curve.",
            "Make one with a sweep, or give the light in percent.",
        )
    return level.value


def _about_full_scale(table: Table) -> Iterator[Finding]:
    response = table.response
    wanted = table.spec.highest
    if wanted.unit != "nits" or 1 - TOLERANCE <= wanted.value / response.full <= 1 + _CLOSE_TO_FULL:
        return
    is_short = wanted.value > response.full
    text = f"Full scale is {light_text(response, response.full)}"
    text += f", so the table ends there and not at {wanted}." if is_short else f", above the table's {wanted}."
    severity: Severity = "note"
    if is_short:
        severity = "error" if wanted.value > response.full * (1 + TOLERANCE) else "warning"
    current = response.setup.chip.role("current")
    code = _current_for(response, wanted.value)
    if current is None or code is None:
        more = " More needs a smaller r_iset, within the chip's rating, and a new sweep." if is_short else ""
        yield Finding(severity, text + more, ("r_iset",))
        return
    setting = f"{current.name} = {current.text(code)}"
    text += f" {setting} (code {code}) would make it {wanted}. Sweep again after that."
    assert table.measured
    if current.name not in table.measured.settings and table.spec.measured_at is None:
        now = current.text(response.setup.codes[current.name])
        text += f' Until then the profile needs measured_at = "{now}" under [light], which --save writes.'
    yield Finding(severity, text, (current.name,), Fix(f"Set {setting}", {current.name: code}))


def _current_for(response: Response, nits: float) -> int | None:
    """The code of the current setting that gives this at full scale, if any does."""
    current = response.setup.chip.role("current")
    if current is None or response.panel is None:
        return None
    codes = [code for code in range(current.maximum + 1) if current.value(code)] if current.codes else []
    if codes:
        scales = np.array([current.value(code) for code in codes])
    else:
        codes = list(range(1, current.maximum + 1))
        scales = np.array(codes) * (current.step or 1 / current.maximum)
    errors = abs(response.panel.nits(scales, np.ones_like(scales)) / nits - 1)
    return codes[int(errors.argmin())] if errors.min() <= TOLERANCE else None


def _about_the_measurement(table: Table) -> Iterator[Finding]:
    response = table.response
    if not (table.measured and response.panel):
        return
    yield from table.measured.findings
    yield from _about_its_conditions(table, table.measured)
    lit = [point for point in table.measured.points if point.brightness and point.nits > response.black]
    below, above = response.panel.outside(*response.drive(table.levels))
    for is_outside, side, point in ((below, "below the lowest", lit[0]), (above, "above the highest", lit[-1])):
        if is_outside.any():
            steps = name_ranges("step", np.flatnonzero(is_outside).tolist())
            place = f"{point.nits:.4g} nits at {format_quantity(point.brightness, '%')}, line {point.line}"
            text = f"The light of {steps} is extrapolated, since it lies {side} lit point that was measured ({place})."
            yield Finding("warning", text)
    if not above.any() and response.panel.outside(*response.drive(np.array([response.control.top])))[1][0]:
        yield Finding("warning", "Full scale was not measured, so it and every share of it are extrapolated.")
    yield from _changed_since(response.panel.setup, response.setup)


def _about_its_conditions(table: Table, measured: Measured) -> Iterator[Finding]:
    response = table.response
    if response.black > TOLERANCE * table.wanted[1]:
        text = f"The panel read {response.black:.4g} nits when off, which is counted as its own light."
        yield Finding("warning", f"{text} If that was the room's, the low steps are too dim: sweep in the dark.")
    current = response.setup.chip.role("current")
    if current is None or current.name in measured.settings or table.spec.measured_at is not None:
        return
    code = response.setup.codes[current.name]
    if code != current.reset:
        text = f"{measured.path.name} is taken to be measured at today's {current.name} = {current.text(code)}."
        yield Finding("warning", f"{text} Give measured_at under [light] to confirm or correct that.")


def _changed_since(then: Setup, now: Setup) -> Iterator[Finding]:
    changed = []
    for role in ("current", *SHAPING_ROLES):
        field = then.chip.role(role)
        code = then.code(role)
        if field and code is not None and code != now.code(role):
            changed.append(f"{field.name} was {field.text(code)}")
    for key in RECORDED_PARTS:
        is_unused = key == "pwm_frequency" and not follows_pwm_input(now)
        if key in now.board and then.board[key] != now.board[key] and not is_unused:
            changed.append(f"{key} was {part_text(PARTS[key], then.board[key])}")
    if changed:
        text = f"When the curve was measured, {' and '.join(changed)}. The light is extrapolated; sweep again."
        yield Finding("warning", text)


def _notes(table: Table) -> Iterator[Finding]:
    response = table.response
    setup = response.setup
    rises = np.diff(lightness(table.wanted[1:] / table.wanted[-1]))
    if rises.max() > _VISIBLE_LIGHTNESS:
        steps = name_ranges("step", (np.flatnonzero(rises > _VISIBLE_LIGHTNESS) + 2).tolist())
        advice = "more steps" if table.spec.curve == "lstar" else "lstar, or more steps"
        text = f"The curve itself jumps visibly at {steps}, by up to {rises.max():.2g} in L*. For less, use {advice}."
        yield Finding("note", text)
    source = setup.chip.role("brightness_source")
    if source and not response.control.field and setup.means("dimming_mode") != "direct":
        codes = {source.name: source.code_that_means("register") or 0}
        text = f"{source.name} is on the pin, so these are {response.control.meaning}."
        yield Finding("note", text, (source.name,), Fix("Take the brightness from the register", codes))
    if not table.measured:
        basis = "the strings' current" if setup.chip.spec.family else "the code, since the descriptor has no family"
        yield Finding("note", f"Nothing was measured, so the light is taken to be in proportion to {basis}.")
    for note in response.dimming.notes:
        yield Finding("note", note)
