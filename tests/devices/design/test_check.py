import random
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices.description.catalog import load_chip
from devices.description.parts import OPEN, PARTS
from devices.design.check import check_design
from devices.design.derating import derating
from devices.design.parts_list import parts_list
from devices.design.results import RESULTS
from devices.design.suggest.outcome import Design
from devices.design.suggest.search import suggest
from devices.physics.board import Board
from devices.physics.effective import Setup
from tests.rig.bench import ALL_CHIPS, DATA, EXAMPLES, demo, write_profile
from tests.rig.designs import EVERY_CHIP, harms, panel, whole, within_reach


def failures(setup):
    return {failure.rule: failure.finding for failure in check_design(setup).failures}


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_the_datasheets_designs_give_no_error_and_only_the_warning_that_they_announce(backlit, path):
    outcome = backlit("design --json --plot ladder.svg", path)
    warnings = [finding["text"] for finding in outcome.json["findings"] if finding["severity"] != "note"]
    assert outcome.status == 0, warnings
    assert len(warnings) == int("points out" in path.read_text(encoding="utf-8")), warnings


def test_tis_minimal_design_fails_only_by_our_efficiency():
    # Table 8-4: 6 x 119.6 mA x 22.1 V / 3 V is 5.29 A without losses and 6.61 A at 80 %, against 6.67 A.
    parts = {"vin_min": 3, "vin_max": 20, "leds_per_string": 7, "led_vf": 3, "r_iset": "26.1k", "r_sense": "30m"}
    parts |= {"c_out": "30u", "r_uvlo1": None, "r_uvlo2": None}
    found = failures(whole("lp8866s", **parts))
    assert {finding.severity for finding in found.values()} == {"warning"}
    assert "only by the assumed efficiency of 80 %" in found["peak-current"].text
    assert failures(whole("lp8866s", efficiency="80 %", **parts))["peak-current"].severity == "error"


@pytest.mark.parametrize(
    ("chip", "parts", "rule", "words"),
    [
        # 180 mV / (36 mOhm + 1 %), while the typical 200 mV would do.
        ("lp8866s", {"vin_min": 5.8, "r_sense": "36m"}, "peak-current", "above the limit of 4.95 A"),
        # 1.9 V x (182k - 1 % over 10k + 1 %, plus one)
        ("mpq3364", {"r_ovp1": "182k"}, "output-reach", "reaches only 35.8 V"),
        # 1.3 V x (324k + 10 % over 10k - 10 %, plus one), and the diode.
        ("mpq3386", {"resistor_tolerance": 10}, "switch-voltage", "sees 53.3 V"),
        ("rtq4554", {"r_iset": "18.4k", "resistor_tolerance": 5}, "led-current", "176.7 mA"),
        ("mpq3364", {"r_mix": "44.2k"}, "strap-values", "44.64 kΩ passes the end of its window at 44.44 kΩ"),
        ("lp8866s", {"vin_max": 42, "topology": "sepic", "inductor": "10u"}, "input-ovp", "40.8 V"),
    ],
)
def test_what_fails_only_in_the_worst_case_is_a_warning(chip, parts, rule, words):
    finding = failures(whole(chip, **parts))[rule]
    assert (finding.severity, finding.text[:8]) == ("warning", "At worst") and words in finding.text


def test_an_assumed_limit_only_warns_but_is_still_a_hazard():
    setup = whole("lp8866", r_iset="13k")
    assert failures(setup)["led-current"].severity == "warning" and "assumed" in failures(setup)["led-current"].text
    (harm,) = harms(setup)
    assert "LED current" in harm.text
    assert failures(whole("lpq3336", r_iset="15.6k")) == {}


def test_a_missing_inductor_leaves_the_average_to_fail_and_the_peak_unchecked(backlit):
    board = 'vin_min = 5\nstrings = 6\nleds_per_string = 10\nled_vf = 3.1\nr_iset = "20.8k"\nr_sense = "50m"'
    path = write_profile("p.toml", "lp8866s", board=board + '\nr_bst_fset = "3.92k"')
    outcome = backlit("design --json", path)
    text = backlit("design", path).out
    found = outcome.json
    assert outcome.status == 1 and "7.23 A" in found["findings"][0]["text"]
    assert {"check": "peak-current", "needs": ["inductor"], "text": "Peak switch current: add inductor."} in found[
        "unchecked"
    ]
    assert found["failed"] == ["average-current"] and found["margins"]["average-current"] < 0
    assert "not checked: Peak switch current: add inductor." in text
    assert f"{len(found['passed'])} passed, 1 failed, {len(found['unchecked'])} not checked" in text


@pytest.mark.parametrize(
    ("chip", "parts", "rule"),
    [
        ("lp8866s", {"r_sense": None, "vin_min": 3, "leds_per_string": 14, "r_iset": "20.8k"}, "peak-current"),
        ("rtq4554", {"vin_min": None, "vin_max": 9, "leds_per_string": 20}, "conversion-ratio"),
        ("mpq3386", {"vin_max": None, "leds_per_string": 2}, "boost-floor"),
        ("mpq3364", {"topology": "sepic", "r_ovp1": None}, "sepic-switch-voltage"),
        ("lp8866s", {"strings": None, "r_isense": "100m"}, "input-current"),
        ("rtq4554", {"ambient": None, "led_vf_spread": 0.4}, "junction-temperature"),
    ],
)
def test_a_rule_that_lacks_a_value_still_fails_where_no_value_could_save_it(chip, parts, rule):
    assert rule in failures(whole(chip, **parts))


@pytest.mark.parametrize("chip", ALL_CHIPS)
@settings(max_examples=settings().max_examples // 2)
@given(st.data())
def test_leaving_values_out_of_a_sound_board_fails_nothing_and_each_need_is_one_of_them(chip, data):
    full = whole(chip)
    gone = data.draw(st.sets(st.sampled_from(sorted(full.board)), min_size=1))
    check = check_design(Setup(full.chip, full.codes, full.board.changed(dict.fromkeys(gone))))
    unchecked = within_reach(check)
    assert check.failed == [] and all(one.needs and set(one.needs) <= gone for one in unchecked)
    assert len(check.passed) + len(unchecked) == len(check_design(full).passed)
    assert unchecked or gone <= {"topology", "sync_pin", "osc_pin", "dimming_input"}


@pytest.mark.parametrize("chip", EVERY_CHIP)
def test_an_empty_board_passes_only_the_rules_on_settings(chip):
    check = check_design(Setup.over_defaults(load_chip(chip), {}, Board()))
    floating_is_valid = ["strap-values"] if chip == "mpq3364" else []
    assert set(check.passed) <= {"reserved-codes", "advanced-slope", *floating_is_valid} and check.failed == []


def test_what_a_descriptor_does_not_know_is_unchecked():
    Path("c.toml").write_text('format = 2\nextends = "lp8864"\nid = "c"\nunknown = ["r_led_set"]\n')
    setup = whole("lp8864", strings=3, r_led_set="3.92k")
    check = check_design(Setup(load_chip("c.toml"), setup.codes, setup.board))
    assert {one.rule: one.unknown for one in within_reach(check)}["strap-values"] == ("r_led_set",)


@pytest.mark.parametrize(("ohms", "strings"), [("3.92k", 4), ("4.75k", 3), ("5.76k", 2)])
def test_the_lp8864s_led_set_is_its_own(ohms, strings):
    for wired in (2, 3, 4):
        found = failures(whole("lp8864", strings=wired, r_led_set=ohms))
        assert {rule: one.severity for rule, one in found.items()} == (
            {} if wired == strings else {"string-setting": "error"}
        )


def extreme_value(rng, part):
    if part.choices:
        return rng.choice(part.choices)
    return rng.choice([part.low, part.high, *([OPEN] if part.may_be_open else []), *([] if part.low else [1e-320])])


@pytest.mark.parametrize("chip", ALL_CHIPS)
@pytest.mark.sampled
@pytest.mark.sweep
def test_no_value_in_range_upsets_the_check(chip):
    sound = demo(chip)
    rng = random.Random(chip)
    for key in sound.chip.spec.parts:
        setup = Setup(sound.chip, sound.codes, sound.board.changed({key: extreme_value(rng, PARTS[key])}))
        assert all(finding.text and "{" not in finding.text for finding in check_design(setup).findings)
        assert len(parts_list(setup)) > 3


@pytest.mark.parametrize("path", sorted((DATA / "descriptors-v1").glob("*.toml")), ids=lambda path: path.stem)
def test_a_released_descriptor_still_checks_and_says_what_it_lacks(path):
    chip = load_chip(str(path))
    today = whole(path.stem)
    check = check_design(Setup(chip, chip.defaults, today.board))
    assert check.failed == [] and len(check.passed) > 15
    # Ratings and heat rest on tolerances and supply currents, which those descriptors lack.
    same = [key for key in check.values if RESULTS[key].group not in ("Ratings", "Heat")]
    todays = check_design(today).values
    assert [check.values[key] for key in same] == pytest.approx([todays[key] for key in same])
    assert not any(one.needs for one in check.unchecked)
    if path.stem != "lpq3336":  # that one extends today's LP8866S
        assert ("ambient-range", ("ambient_max",)) in [(one.rule, one.unknown) for one in check.unchecked]
        assert any("no guaranteed limits" in note.text for note in check.notes)
    overdriven = Setup(chip, chip.defaults, today.board.changed({"r_iset": 5e3}))
    assert failures(overdriven)["led-current"].severity == "error"
    assert isinstance(suggest(chip, panel(current=0.03)), Design)


@pytest.mark.parametrize(
    ("rule", "parts"),
    [
        ("input-ovp", {"vin_max": 44, "topology": "sepic", "inductor": "10u"}),
        ("uvlo-level", {"r_uvlo2": "5k"}),
        ("uvlo-trips", {"r_uvlo1": "1M", "r_uvlo2": "249k"}),
        ("can-start", {"r_uvlo1": "2M", "r_uvlo2": "97.6k"}),
        ("short-threshold", {"led_vf_spread": 0.4}),
        ("strap-values", {"r_mode": "4.3k"}),
        ("string-setting", {"strings": 4}),
        ("duty-cycle", {"vin_min": 4.2, "efficiency": "30 %"}),
    ],
)
def test_a_figure_that_the_lpq3336_borrows_only_warns(rule, parts):
    own = failures(whole("lp8866s", **parts))[rule]
    borrowed = failures(whole("lpq3336", **parts))[rule]
    assert (own.severity, borrowed.severity) == ("error", "warning") and "assumed" in borrowed.text


def test_the_junction_is_not_passed_on_equal_leds_that_nobody_promised():
    check = check_design(whole("rtq4554", ambient=85, led_vf_spread=None))
    assert ("junction-temperature", ("led_vf_spread",)) in [(one.rule, one.needs) for one in check.unchecked]
    # 85 + (4 x 0.65 V + 3 x 2 V) x 150.1 mA x 37.57 °C/W, and 7.5 °C from its own 12.5 mA
    assert "141 °C" in failures(whole("rtq4554", ambient=85, led_vf_spread=0.1))["junction-temperature"].text


def test_a_built_in_switch_says_that_its_switching_loss_is_left_out():
    said = {
        chip for chip in ALL_CHIPS if any(one.rule == "switching-loss" for one in check_design(whole(chip)).unchecked)
    }
    assert said == {"mpq3364", "mpq3386"}


def test_a_current_register_at_zero_leaves_nothing_unchecked_and_hides_no_overload():
    assert within_reach(check_design(whole("rtq4554", {"LED_CURRENT": 0}))) == []
    assert "junction heads for" in failures(whole("rtq4554", {"LED_CURRENT": 0}, ambient=115))["power-on-load"].text


@pytest.mark.parametrize(
    ("chip", "parts"),
    [
        ("mpq3364", {"vin_max": 36, "leds_per_string": 6}),
        ("rtq4554", {"r_fb1": "100k"}),
        ("lp8866s", {"r_sense": None}),
        ("mpq3386", {"inductor": None}),
    ],
)
def test_no_derating_is_given_for_a_board_that_may_not_carry_it(chip, parts):
    assert derating(whole(chip)) and derating(whole(chip, **parts)) == []


@pytest.mark.parametrize(
    ("parts", "keys"),
    [
        ({"r_sense": None}, {"inductor_rating", "switch_fet_current", "input_fet_current"}),
        ({"inductor": None}, {"output_ripple"}),
        ({"inductor": None, "topology": "sepic"}, {"peak_current", "inductor2_peak", "coupling_capacitor_rms"}),
        ({"strings": None}, {"ripple_current"}),
    ],
)
def test_a_partial_board_keeps_the_results_that_a_release_gave_for_it(parts, keys):
    assert keys <= check_design(whole("lp8866s", **parts)).values.keys()


def test_a_child_with_its_own_supply_range_does_not_inherit_the_absolute_maximum():
    Path("c.toml").write_text('format = 1\nextends = "lp8866s"\nid = "c"\n[constants]\nvin_max = 28\n')
    setup = whole("lp8866s", vin_load_dump=45)
    check = check_design(Setup(load_chip("c.toml"), setup.codes, setup.board))
    assert [one.rule for one in within_reach(check)] == ["dump-rating"]
