"""For every rule, a board that breaks it and no other. The figures are worked from the datasheets' equations.

Each board is a chip's demo board with the given changes. Names in capitals are fields.
"""

import re

import pytest

from devices.description.catalog import load_chip
from devices.design.check import check_design
from devices.design.rules import RULES
from devices.design.verdicts import Judge
from tests.rig.bench import ROOT
from tests.rig.designs import EVERY_CHIP, harms, whole, within_reach

LP_SEPIC = {"topology": "sepic", "inductor": "10u"}
RT_SEPIC = {"topology": "sepic", "inductor": "15u"}

# fmt: off
ALONE = {
    "highest-supply": ("mpq3386", {"vin_max": 26}, "error", "26 V is above the chip's 25 V"),
    "lowest-supply": ("mpq3364", {"vin_min": 3.3, "leds_per_string": 6}, "error", "3.3 V is below the chip's 3.5 V"),
    "input-ovp": ("lp8866s", LP_SEPIC | {"vin_max": 44}, "error", "input OVP of 43 V"),
    # (76.8 / 5 + 1) x 0.787 V - 76.8k x 5 uA
    "uvlo-level": ("lp8866s", {"r_uvlo2": "5k"}, "error", "off at 12.5 V"),
    # (1000 / 249 + 1) x 0.787 V - 1M x 5 uA
    "uvlo-trips": ("lp8866s", {"r_uvlo1": "1M", "r_uvlo2": "249k"}, "error", "-1.05 V"),
    # (2000 / 97.6 + 1) x 0.787 V
    "can-start": ("lp8866s", {"r_uvlo1": "2M", "r_uvlo2": "97.6k"}, "error", "needs 16.9 V"),
    "cold-start": ("rtq4554", {"VIN_UVLO": 3, "vin_min": 7.5}, "warning", "At worst, the chip needs 7.6 V"),
    "vcc-supply": ("mpq3386", {"vin_min": 5, "vcc_supply": "internal"}, "error", "below 5.5 V"),
    "ambient-range": ("lp8866s", {"ambient": -45}, "error", "below the rated -40 °C"),
    # 115 + (4 x 150.1 mA x 0.65 V + 12.5 mA x 16 V) x 37.57 °C/W
    "junction-temperature": ("rtq4554", {"ambient": 115}, "error", "137 °C, above its 125 °C"),
    # 1.21 V x 2580 / 15.6k
    "led-current": ("lp8866s", {"r_iset": "15.6k"}, "error", "200.1 mA in an output, above the rated 150 mA"),
    "power-on-current": ("lp8866s", {"r_iset": "15.6k", "LED_CURRENT": 2048}, "warning", "sets 200.1 mA"),
    # Equation 21: 6 x 148.7 mA x 25.9 V / (0.8 x 5 V), and half of 5 V x 0.8456 / (400 kHz x 22 uH)
    "power-on-load": (
        "lp8866s", {"LED_CURRENT": 1024, "vin_min": 5, "r_sense": "50m"},
        "warning", "peak switch current is 6.02 A, above the limit of 4 A",
    ),
    "iset-short": ("rtq4554", {"r_iset": "10k", "LED_CURRENT": 1024}, "error", "below 11.15 kΩ"),
    "lowest-current": ("rtq4554", {"r_iset": "150k"}, "warning", "20.81 mA in an output, below the 30 mA"),
    "output-count": ("mpq3386", {"strings": 7}, "error", "7 outputs, and the chip has 6"),
    "string-setting": ("lp8866s", {"strings": 4}, "error", "Set r_led_set to 5.76 kΩ"),
    "tied-phase-shift": ("mpq3364", {"strings": 2, "outputs_per_string": 2, "PSE": 1}, "warning", "PSE to disabled"),
    # 0.35 V + 0.05 V against 0.6 V x 150.1 / 170
    "sink-headroom": ("rtq4554", {"LED_HR_THR": 0}, "warning", "400 mV, below the 530 mV"),
    # 10 x 2 x 0.3 V + 0.6 V
    "short-threshold": ("mpq3386", {"led_vf_spread": 0.3, "r_ovp1": "340k"}, "error", "6.6 V, above the short"),
    # 8 x 3.21 V + 0.65 V
    "string-voltage": (
        "rtq4554", RT_SEPIC | {"leds_per_string": 8, "led_vf": 3.21, "r_fb1": "510k", "r_fb2": "170k"},
        "error", "26.3 V, above the chip's rated 24 V",
    ),
    "least-output": ("rtq4554", {"leds_per_string": 6, "led_vf": 3.12}, "warning", "19.4 V is below the 20 V"),
    # (510 / 68 + 1) x 1.21 V + 510k x 38.7 uA
    "output-reach": ("rtq4554", {"r_fb1": "510k", "r_fb2": "68k"}, "error", "reaches only 30 V"),
    # 6 x 1.21 V + 200k x 38.7 uA against 4 x 3.01 V + 1 V + 2 V
    "divider-margin": (
        "lp8866s", LP_SEPIC | {"leds_per_string": 4, "led_vf": 3.01, "r_fb1": "200k", "r_fb2": "40k"},
        "warning", "15 V is below the 15.04 V",
    ),
    # 37.53 V - 8.15 x (1.21 - 0.886) V against 11 x 3.1 V + 1 V
    "divider-uvp": ("lp8866s", {"leds_per_string": 11}, "warning", "34.9 V, below the strings' 35.1 V"),
    "divider-ratio": (
        "lp8866s", {"r_fb1": "620k", "r_fb2": "40.2k"}, "warning", "15.4, above the recommended 7 to 15",
    ),
    # (360 / 60 + 1) x 1.21 V
    "output-floor": (
        "rtq4554", RT_SEPIC | {"leds_per_string": 2, "r_fb1": "360k", "r_fb2": "60k"},
        "error", "below 8.47 V, but a string drops only 6.2 V",
    ),
    "boost-floor": ("mpq3364", {"leds_per_string": 4}, "error", "supply of 16 V, but a string drops only 12.4 V"),
    "boost-margin": ("rtq4554", {"vin_max": 30}, "warning", "below the 33 V"),
    # 1.23 V x 29
    "ovp-margin": ("mpq3386", {"r_ovp1": "280k"}, "warning", "35.7 V is close to the output of 31.6 V"),
    # 93 % of 2 V x 20.6
    "deep-dimming": ("mpq3364", {"r_ovp1": "196k"}, "warning", "Typically it is 38.3 V"),
    "open-string-output": ("rtq4554", {"r_fb1": "910k"}, "warning", "47.4 V, above the rated 45 V"),
    # 10.76 x 1.21 V + 976k x 38.7 uA
    "output-ovp": ("lp8866s", {"r_fb1": "976k"}, "error", "50.8 V, above the fixed OVP of 50 V"),
    "pin-voltage": ("lp8866s", {"r_fb1": "1.1M"}, "error", "57.1 V, above the pins' absolute maximum of 52 V"),
    # 45.2 V + 9.66 x (1.76 - 1.21) V
    "overshoot": ("lpq3336", {"r_fb1": "866k"}, "warning", "Typically it is 50.5 V against 52 V"),
    "switch-voltage": ("mpq3364", {"r_ovp1": "300k"}, "error", "62 V, above its absolute maximum of 50 V"),
    # 30 V + 2 V x 14
    "sepic-switch-voltage": (
        "mpq3364", {"topology": "sepic", "leds_per_string": 7, "r_ovp1": "130k", "vin_max": 30},
        "error", "58 V with an open string",
    ),
    # 1 - 3.6 V x 0.8 / 38.05 V
    "duty-cycle": (
        "mpq3364", {"vin_min": 3.6, "r_iset": "124k", "inductor": "100u"}, "error", "92.4 %, above the chip's 90 %",
    ),
    # 31.65 V / 5 V, at 169.7 mA
    "conversion-ratio": ("rtq4554", {"vin_min": 5, "r_iset": "18.4k"}, "error", "6.33, above the limit of 5.52"),
    # (1 - 22 V / 26.4 V) / 2222 kHz
    "on-time": (
        "lp8866s", {"r_bst_fset": "124k", "inductor": "10u", "vin_max": 22},
        "warning", "75 ns at vin_max, less than its shortest 110 ns",
    ),
    # 6 x 148.7 mA x 25.9 V / (5 V x 0.8) against 200 mV / 50 mOhm
    "average-current": (
        "lp8866s", {"inductor": None, "r_sense": "50m", "vin_min": 5},
        "error", "5.78 A, is above the switch's limit of 4 A",
    ),
    # Equation 21: D = 0.8147, so 4.813 A + 0.555 A / 2
    "peak-current": (
        "lp8866s", {"r_sense": "50m", "vin_min": 6, "efficiency": "80 %"}, "error", "5.09 A is above the limit of 4 A",
    ),
    "input-current": ("lp8866s", {"r_isense": "100m"}, "error", "3.21 A is above the input limit of 2.2 A"),
    "limit-order": ("lp8866s", {"r_isense": "25m"}, "warning", "8.8 A is not above the cycle limit of 10 A"),
    "sense-range": ("lp8866s", {"r_sense": "10m", "r_isense": "10m"}, "warning", "below the specified 15 mΩ"),
    "inductor-value": ("mpq3386", {"osc_pin": "low", "inductor": "47u"}, "warning", "far from the 22 µH"),
    # Equation 6 at 16 V: 0.8 x 38.05 V x 0.5795 x 0.4205^2 / (2 x 400 kHz x 301.8 mA)
    "continuous-conduction": ("mpq3364", {"inductor": "10u"}, "warning", "below the 12.9 µH"),
    "output-capacitance": ("rtq4554", {"c_out": "10u"}, "warning", "far from the 53 µF"),
    # 22000 / 8.06
    "highest-frequency": ("mpq3364", {"r_freq": "8.06k"}, "error", "2.73 MHz is above the chip's 2.2 MHz"),
    "lowest-frequency": (
        "lp8866s", {"sync_pin": "clock", "sync_frequency": "90k", "r_bst_fset": "7.87k", "inductor": "47u"},
        "error", "90 kHz is below the chip's 100 kHz",
    ),
    "external-clock": ("lp8866s", {"sync_pin": "clock", "sync_frequency": "480k"}, "warning", "r_bst_fset to 11 kΩ"),
    "strap-values": ("lp8866s", {"r_mode": "4.02k"}, "error", "Set r_mode to 3.92 kΩ"),
    "input-fet": ("rtq4554", {"input_fet": "n"}, "error", "Set MOS_SEL to N-MOSFET"),
    "pwm-input": ("mpq3386", {"dimming_input": "direct", "pwm_frequency": "5k"}, "warning", "above the input's 2 kHz"),
    # 3.5 uF / 1 nF
    "dimming-frequency": ("mpq3386", {"c_fset": "1n"}, "warning", "3.5 kHz, above the recommended 2 kHz"),
    "advanced-slope": ("lp8866s", {"SLOPE_SELECT": 1}, "warning", "ADV_SLOPE_ENABLE to linear"),
    # 12 x 2 x 0.03 V + 2 V
    "dimmed-short": ("mpq3364", {"r_mix": "63.4k", "led_vf_spread": 0.03, "TH_S": 0}, "warning", "can reach 2.72 V"),
    # 10 x 18 uA x 390k
    "short-trips": ("mpq3364", {"r_sth": "390k"}, "warning", "70.2 V can never trip"),
    "inductor-slip": ("mpq3364", {"inductor": "15 mH"}, "warning", "Lower inductor to 15 µH"),
    "crank-supply": ("mpq3364", {"vin_crank": 3.3, "leds_per_string": 6}, "error", "3.3 V is below the 3.5 V"),
    "crank-uvlo": ("rtq4554", {"vin_crank": 6.5, "VIN_UVLO": 3}, "error", "off at 6.95 V, above vin_crank"),
    # 1 - 4 V x 0.8 / 31.65 V
    "crank-duty": ("rtq4554", {"vin_crank": 4}, "error", "89.9 %, above the chip's 88 %"),
    "crank-current": ("lp8866s", {"vin_crank": 5, "r_sense": "39m"}, "error", "6.02 A, above the limit of 5.13 A"),
    # 6 x 148.7 mA x 25.9 V / (4 V x 0.8)
    "crank-input": (
        "lp8866s", {"vin_crank": 4, "r_isense": "33m", "r_sense": None}, "error", "7.22 A, above the input limit",
    ),
    "dump-rating": ("mpq3364", {"vin_load_dump": 45}, "error", "absolute maximum of 42 V"),
    # 35 V + 6 x 3.1 V + 0.85 V
    "dump-switch": (
        "mpq3364", {"topology": "sepic", "leds_per_string": 6, "r_ovp1": "110k", "vin_load_dump": 35},
        "error", "the switch sees 54.5 V",
    ),
    # 30 V - 0.5 V - 7 x 3.1 V
    "dump-short": ("mpq3386", {"vin_load_dump": 30, "leds_per_string": 7}, "warning", "lifts the sinks to 7.8 V"),
    "dump-input-ovp": ("lp8866s", {"vin_load_dump": 45}, "warning", "above the input OVP of 43 V"),
    "direct-source": ("rtq4554", {"DIMMING_MODE": 2, "BRT_MODE": 2}, "error", "has no register brightness"),
    "reserved-codes": ("rtq4554", {"BRT_MODE": 1}, "error", "BRT_MODE holds the reserved code 1"),
}
# fmt: on


def board(chip, changes):
    codes = {name: code for name, code in changes.items() if name.isupper()}
    return whole(chip, codes, **{key: value for key, value in changes.items() if key not in codes})


@pytest.mark.parametrize("name", [rule.name for rule in RULES])
def test_a_board_breaks_this_rule_alone(name):
    chip, changes, severity, words = ALONE[name]
    setup = board(chip, changes)
    [failure] = check_design(setup).failures
    assert failure.rule == name
    assert failure.finding.severity == severity
    assert words in failure.finding.text
    assert f"[{setup.chip.spec.sources[name]}]" in failure.finding.text
    assert failure.finding.about and all(key in setup.chip.spec.parts or key.isupper() for key in failure.finding.about)
    assert failure.remedies
    for remedy in failure.remedies:
        assert name not in check_design(remedy.applied_to(setup)).failed


@pytest.mark.parametrize("chip", EVERY_CHIP)
def test_a_whole_demo_board_passes_every_rule(chip):
    check = check_design(whole(chip))
    assert check.failed == []
    assert within_reach(check) == []


@pytest.mark.parametrize("chip", EVERY_CHIP)
def test_each_rule_that_applies_has_a_source_and_each_source_a_rule(chip):
    variants = [{}, {"topology": "sepic"}, {"sync_frequency": "400k", "outputs_per_string": 2}]
    variants += [{"vin_crank": 6, "vin_load_dump": 24, "topology": "sepic"}, {"r_mix": "63.4k"}, {"r_mode": "124k"}]
    if chip == "rtq4554":
        variants.append({"DIMMING_MODE": 2})
    if current := load_chip(chip).role("current"):
        variants.append({current.name: 1})
    applying = {verdict.rule.name for changes in variants for verdict in Judge(board(chip, changes)).verdicts()}
    assert applying == load_chip(chip).spec.sources.keys()


def test_the_manual_lists_each_rule_with_its_kind():
    page = (ROOT / "docs" / "board-check.md").read_text(encoding="utf-8")
    listed = re.findall(r"(\**)`([a-z-]+)`", page[page.index("| rule |") : page.index("## What is not")])
    assert {name: mark for mark, name in listed} == {
        rule.name: "**" * rule.can_damage + "*" * rule.is_advice for rule in RULES
    }


def test_only_what_can_destroy_something_is_a_hazard():
    found = {name: harms(board(chip, changes)) for name, (chip, changes, *_) in ALONE.items()}
    assert {name: [harm.kind == "harm" for harm in some] for name, some in found.items() if some} == {
        "led-current": [True],
        "input-fet": [True],
        "pin-voltage": [False],
        "switch-voltage": [False],
        "sepic-switch-voltage": [False],
        "dump-rating": [False],
        "dump-switch": [False],
    }
