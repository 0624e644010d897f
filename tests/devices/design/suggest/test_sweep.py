"""Whatever is asked, the answer is a refusal with a way out, or a design that is sound on every count."""

import random
import re
from pathlib import Path

import pytest

from backlit.profiles.profile import Profile, read_profile, save_profile
from devices.description.catalog import load_chip
from devices.description.parts import PARTS, parse_as
from devices.design.check import check_design
from devices.design.suggest.outcome import Design, Refusal
from devices.design.suggest.relax import relaxations
from devices.design.suggest.requirements import REQUIREMENTS
from devices.design.suggest.search import suggest
from devices.physics.effective import Setup
from tests.rig.designs import EVERY_CHIP, harms, panel, powered

E24 = {10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91}
TI_STRAPS = {3920, 4750, 5760, 7870, 11000, 17800, 42200, 124000}
PANELS_A_CHIP = 24


def any_part(rng, chip):
    if straps := [(key, option.ohms) for key, strap in chip.spec.straps.items() for option in strap.options]:
        return dict([rng.choice(straps)])
    return {"inductor": rng.choice(["10u", "22u"])}


def any_panel(rng, chip, series):
    """Mostly within what the chip might do, and now and then well beyond it."""
    rated = chip.constants["current_max"]
    low = rng.choice([3, 4.5, 5, 6, 8, 9, 9, 10.8, 12, 18])
    high = rng.choice([volts for volts in (5, 13.2, 16, 16, 18, 24, 36) if volts >= low])
    transients = rng.choice([{}, {}, {}, {"vin_crank": max(3, low - 3), "vin_load_dump": high + 10}])
    return panel(
        series,
        rng.choice(
            [{}, {}, {"ambient": 60}, {"led_vf_spread": 0.1}, {"resistor_tolerance": "2 %"}, any_part(rng, chip)]
        )
        | transients,
        strings=rng.randint(1, chip.spec.outputs + (rng.random() < 0.1)),
        leds_per_string=rng.randint(2, 15),
        led_vf=rng.choice([2.1, 2.8, 3.0, 3.1, 3.3]),
        current=round(rated * rng.choice([rng.uniform(0.15, 1), rng.uniform(0.15, 1), 1, rng.uniform(1, 3)]), 3),
        vin_min=low,
        vin_max=high,
    )


def is_standard(value, series):
    digits = float(f"{value:.5e}".partition("e")[0]) * 100
    if series == "E24":
        return round(digits / 10, 3) in E24
    return any(round(100 * 10 ** (step / 96)) == round(digits, 3) for step in range(96))


def assert_sound(design, wanted):
    path = Path("suggested.toml")
    path.unlink(missing_ok=True)
    save_profile(Profile(design.chip, design.fields, design.board), path)
    profile = read_profile(path)
    setup = Setup.over_defaults(profile.chip, profile.fields, profile.board)
    check = check_design(setup)
    assert [finding.text for finding in check.findings if finding.severity != "note"] == []
    assert [one for one in check.unchecked if one.needs or not all(map(setup.chip.is_unknown, one.unknown))] == []
    assert {key: profile.board[key] for key in wanted.board} == pytest.approx(dict(wanted.board))
    for key in profile.board.keys() - wanted.board.keys():
        if (value := profile.board.number(key)) and PARTS[key].unit in ("Ω", "H", "F"):
            is_strap = key in setup.chip.spec.straps and value in TI_STRAPS
            is_of_the_series = PARTS[key].unit == "Ω" and value >= 1
            assert is_strap or is_standard(value, wanted.series if is_of_the_series else "E24"), key
    at_power_on = Setup.over_defaults(setup.chip, {}, setup.board)
    assert harms(at_power_on) == []
    assert check_design(at_power_on).values["led_current"] <= wanted.current * 1.015
    least = 0.97 if wanted.series == "E96" else 0.86
    for supply in (wanted.value("vin_min"), wanted.value("vin_max")):
        board = powered(setup, vin=supply, pwm_duty=1.0)
        seen = board.observe()
        assert seen.phase == "normal"
        assert seen.causes == frozenset()
        assert setup.chip.faults_in(board.registers.words) == []
        assert len(seen.string_currents) == wanted.value("strings")
        assert all(least <= current / wanted.current <= 1.015 for current in seen.string_currents)


def assert_reasoned(refusal, wanted):
    """Each way out that is named must lead to a design."""
    advice = relaxations(refusal, wanted)
    assert re.search(r"\d", refusal.reason) and any(key in advice for key in (*REQUIREMENTS, *wanted.fixed, " chip"))
    if other := re.search(r"such as the (\w+)", advice):
        assert isinstance(suggest(load_chip(other[1].lower()), wanted), Design)
        assert not re.search(r"(raise|lower) (strings|leds_per_string|current)", advice)
    for key, typed in re.findall(r"(?:raise|lower) (\w+) to (.+?)(?:;|\.$)", advice):
        assert isinstance(
            suggest(refusal.chip, wanted.changed(key, parse_as(key, {**PARTS, **REQUIREMENTS}[key], typed))), Design
        )


@pytest.mark.parametrize("series", ["E96", "E24"])
@pytest.mark.parametrize("name", EVERY_CHIP)
@pytest.mark.sweep
def test_each_answer_is_a_sound_design_or_a_reasoned_refusal(name, series):
    chip = load_chip(name)
    rng = random.Random(f"{name} {series}")
    outcomes = [
        (suggest(chip, wanted), wanted) for wanted in (any_panel(rng, chip, series) for _ in range(PANELS_A_CHIP))
    ]
    designs = [pair for pair in outcomes if isinstance(pair[0], Design)]
    refusals = [pair for pair in outcomes if isinstance(pair[0], Refusal)]
    assert len(designs) >= 3 and refusals, "a sweep that sees only one kind of answer proves little"
    for design, wanted in designs:
        assert_sound(design, wanted)
    assert all(refusal.reason and refusal.about for refusal, _ in refusals)
    for refusal, wanted in refusals[:2]:  # finding the ways out takes dozens of designs
        assert_reasoned(refusal, wanted)
