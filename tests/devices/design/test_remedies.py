"""Advice can be followed."""

import random

import pytest

from devices.description.parts import PARTS
from devices.design.check import check_design
from devices.design.verdicts import Judge
from devices.physics.effective import Setup
from tests.rig.bench import ALL_CHIPS
from tests.rig.designs import whole

BOARDS_A_CHIP = 20
ANOTHER_BOARD = {"leds_per_string", "topology"}


def spoiled(rng, chip):
    """A sound board with a few values changed at random."""
    setup = whole(chip)
    changes = {}
    for key in rng.sample(sorted(setup.board), 3):
        part = PARTS[key]
        present = setup.board[key]
        if part.choices:
            changes[key] = rng.choice(part.choices)
        elif part.whole:
            changes[key] = max(1, present + rng.randint(-5, 4))
        else:
            changes[key] = float(f"{(present or 0.1) * 4 ** rng.uniform(-1, 1):.3g}")
    board = setup.board.changed(changes)
    if board["vin_min"] > board["vin_max"]:
        board = board.changed({"vin_min": board["vin_max"]})
    field = rng.choice(setup.chip.settings or [None])
    return Setup(setup.chip, setup.codes | ({field.name: rng.randint(0, field.maximum)} if field else {}), board)


def standing(setup):
    """Errors, then warnings: the fewer the better."""
    severities = [breach.severity for breach in Judge(setup).breaches()]
    return severities.count("error"), len(severities)


def directions(setup, remedy):
    numbers = {key: (setup.board.number(key), value) for key, value in remedy.parts.items()}
    return {key: after > before for key, (before, after) in numbers.items() if before and not isinstance(after, str)}


@pytest.mark.parametrize("chip", ALL_CHIPS)
@pytest.mark.sweep
def test_each_remedy_leaves_a_better_board_and_is_not_taken_back(chip):
    rng = random.Random(chip)
    tried = 0
    without = 0
    for setup in (spoiled(rng, chip) for _ in range(BOARDS_A_CHIP)):
        for failure in check_design(setup).failures:
            without += not failure.remedies
            for remedy in failure.remedies:
                tried += 1
                mended = remedy.applied_to(setup)
                moved = directions(setup, remedy)
                assert standing(mended) < standing(setup), failure.finding.text
                for later in check_design(mended).failures:
                    # Other LEDs or another topology make it another board, whose divider may well go the other way.
                    for advice in (one for one in later.remedies if not one.parts.keys() & ANOTHER_BOARD):
                        back = [key for key, up in directions(mended, advice).items() if moved.get(key, up) != up]
                        assert not back, f"{failure.finding.text} {later.finding.text}"
    assert tried >= BOARDS_A_CHIP and without == 0


def test_an_ovp_level_with_no_room_either_way_gets_advice_that_ends_it():
    setup = whole("mpq3386", leds_per_string=13, r_ovp1="392k")
    [failure] = check_design(setup).failures
    assert failure.remedies[0].parts.keys() == {"r_ovp1", "leds_per_string"}
    assert check_design(failure.remedies[0].applied_to(setup)).failures == []


def test_tying_outputs_does_not_raise_a_strings_current():
    setup = whole("rtq4554", {"LED_STRING_CFG": 4}, strings=1)
    [failure] = check_design(setup).failures
    after = check_design(failure.remedies[0].applied_to(setup))
    assert "no code for 1 string" in failure.finding.text and after.failures == []
    assert 0.147 < after.values["led_current"] <= 0.1501


@pytest.mark.parametrize(
    "parts",
    [
        {"topology": "sepic"},  # the strings are too long for one, and the divider's ratio is a boost's
        {"leds_per_string": 14, "r_fb1": "1.99M", "r_fb2": "95.7k"},
        {"led_vf": 4.13, "r_fb2": "63.6k", "led_vf_spread": 0.03},
    ],
)
def test_a_finding_that_another_stands_in_the_way_of_gets_a_remedy_for_both(parts):
    setup = whole("rtq4554", **parts)
    [remedy] = next(one for one in check_design(setup).failures if one.rule == "divider-ratio").remedies
    mended = remedy.applied_to(setup)
    assert "divider-ratio" not in check_design(mended).failed and standing(mended) < standing(setup)


@pytest.mark.parametrize("chip", ALL_CHIPS)
@pytest.mark.sweep
def test_leaving_a_value_out_passes_no_broken_rule_unless_its_stand_in_is_told(chip):
    rng = random.Random(chip)
    checked = 0
    boards = [whole(chip, led_vf_spread=0.4), *(spoiled(rng, chip) for _ in range(BOARDS_A_CHIP))]
    for setup in boards:
        broken = {breach.rule.name for breach in Judge(setup).breaches()}
        for key in setup.board if broken else ():
            without = Setup(setup.chip, setup.codes, setup.board.changed({key: None}))
            check = check_design(without, with_advice=False)
            is_told = any(note.text.startswith("Assumed") and key in note.about for note in check.notes)
            assert is_told or not broken & set(check.passed), key
            checked += 1
    assert checked > 100
