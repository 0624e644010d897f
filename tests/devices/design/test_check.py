import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.design.check import check_design
from devices.design.comparison import compare_with_chip
from devices.design.figures import design_values
from devices.physics.effective import Setup
from tests.rig.bench import ALL_CHIPS, EXAMPLES, demo, write_profile

BOOST = (
    'vin_min = 10\nvin_max = 16\nstrings = 4\nleds_per_string = 10\nled_vf = 3.135\nr_iset = "20k8"\ninductor = '
    '"22u"\nambient = 85'
)


@pytest.mark.parametrize(
    ("chip", "board", "expected"),
    [
        ("rtq4554", 'r_iset = "20.8k"', {"led_current": 0.1501}),
        (
            "lp8866s",
            'r_fb1 = "910k"\nr_fb2 = "100k"',
            {"vout_min": 12.22, "vout_max": 47.44, "ovp_low": 49.59, "ovp_high": 52.99, "uvp": 44.17},
        ),
        ("lp8866s", 'r_fb1 = "100k"\nr_fb2 = "10k"\nr_fb3 = "60k"', {"vout_min": 13.31, "vout_max": 42.72}),
        ("lp8866s", 'r_uvlo1 = "76.8k"\nr_uvlo2 = "20.5k"', {"uvlo_rising": 3.735, "uvlo_falling": 3.351}),
        (
            "lp8866s",
            'r_sense = "20m"\nr_isense = "20m"\nr_bst_fset = "3.92k"',
            {"switch_limit": 10, "input_limit": 11, "switching_frequency": 400e3},
        ),
        (
            "mpq3364",
            'r_iset = "24.9k"\nr_freq = "44.2k"\nr_sth = "30k"',
            {"led_current": 0.05, "switching_frequency": 497.7e3, "short_threshold": 5.4},
        ),
        (
            "mpq3386",
            'r_iset = "60.4k"\nc_fset = "2.2n"\nr_ovp1 = "330k"\nr_ovp2 = "10k"',
            {"led_current": 0.02003, "dimming_frequency": 1591, "ovp": 41.82},
        ),
        # 32 V from 10 V at 0.6 A and 400 kHz, worked by hand with the datasheets' equations.
        (
            "rtq4554",
            BOOST,
            {
                "vout": 32,
                "duty": 0.75,
                "ripple_current": 0.8523,
                "peak_current": 2.8275,
                "inductor_rating": 3.534,
                "junction_temperature": 99.66,
            },
        ),
        (
            "rtq4554",
            f'{BOOST}\ntopology = "sepic"',
            {
                "inductor_peak": 2.8359,
                "inductor2_peak": 1.0348,
                "peak_current": 3.8707,
                "coupling_capacitor_rms": 1.0823,
            },
        ),
    ],
)
def test_the_datasheets_figures(backlit, chip, board, expected):
    values = backlit("design --json", write_profile("p.toml", chip, board=board)).json["values"]
    assert {key: values[key] for key in expected} == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_the_examples_break_no_limit(backlit, path):
    outcome = backlit("design --json --plot ladder.svg", path)
    warnings = [finding["text"] for finding in outcome.json["findings"] if finding["severity"] != "note"]
    assert (outcome.status, len(warnings)) == (0, int("points out" in path.read_text())), warnings


@pytest.mark.parametrize("chip", ALL_CHIPS)
def test_the_demo_boards_are_sound(chip):
    assert {finding.severity for finding in check_design(demo(chip)).findings} == {"note"}


@pytest.mark.parametrize(
    ("chip", "parts", "words"),
    [
        ("rtq4554", {"r_fb1": "560k"}, ["31.6 V", "29.7 V", "Raise r_fb1"]),
        ("rtq4554", {"leds_per_string": 3, "topology": "sepic"}, ["cannot get below 11.1 V", "9.3 V"]),
        ("mpq3364", {"leds_per_string": 4}, ["cannot get below its supply of 16 V", "12.4 V"]),
        ("lp8866s", {"r_iset": "15.6k"}, ["200.1 mA", "150 mA", "21 kΩ"]),
        ("rtq4554", {"vin_min": 4.5, "r_iset": "18.4k"}, ["conversion ratio is 7.03"]),
        ("lp8866s", {"r_sense": "50m", "vin_min": 6}, ["peak switch current", "4 A", "Lower r_sense"]),
        ("rtq4554", {"topology": "sepic", "inductor": "0.47u"}, ["peak switch current", "10 A"]),
        ("lp8866s", {"r_mode": "4.02k"}, ["r_mode", "2.6%", "3.92 kΩ"]),
        ("mpq3364", {"r_mix": "22k"}, ["r_mix", "window"]),
        ("lp8866s", {"ambient": 105, "led_vf_spread": 0.2}, ["junction", "150 °C"]),
        ("lp8866s", {"strings": 4}, ["4 strings", "r_led_set"]),
        ("mpq3386", {"vin_max": 28}, ["25 V"]),
        ("mpq3364", {"r_ovp1": "300k"}, ["62 V", "50 V"]),
        ("lp8866s", {"r_uvlo2": "5k"}, ["UVLO", "9 V"]),
    ],
)
def test_a_broken_limit_is_an_error_with_its_numbers(chip, parts, words):
    errors = [f.text for f in check_design(demo(chip, **parts)).findings if f.severity == "error"]
    assert any(all(word in text for word in words) for text in errors), errors


def test_the_same_current_is_fine_on_the_stronger_twin():
    setup = demo("lpq3336", r_iset="15.6k")
    assert not [f for f in check_design(setup).findings if f.severity == "error"]


@pytest.mark.parametrize("chip", ALL_CHIPS)
@given(st.data())
def test_a_missing_input_leaves_the_other_results_alone(chip, data):
    full = demo(chip)
    gone = data.draw(st.sets(st.sampled_from(sorted(full.board))))
    partial = Setup(full.chip, full.codes, full.board.changed(dict.fromkeys(gone)))
    values, whole = design_values(partial), design_values(full)
    assert all(finding.text for finding in check_design(partial).findings)
    assert values.get("led_current") == (None if "r_iset" in gone else whole["led_current"])
    assert values.get("vout_max") == (None if gone & {"r_fb1", "r_fb2", "r_ovp1", "r_ovp2"} else whole["vout_max"])


def test_what_a_chip_reports_is_set_against_the_board():
    setup = demo("lp8866s")
    texts = " ".join(finding.text for finding in compare_with_chip(setup, setup.chip.decode({0x1E: 0x7621}), 0x2B))
    assert all(
        words in texts
        for words in ("MODE strap as hybrid", "BST_FSET strap as 500 kHz", "reports 2 groups", "should be at 0x2A")
    )
    assert [finding.severity for finding in compare_with_chip(setup, setup.chip.decode({0x1E: 0x501C}), 0x2A)] == [
        "note"
    ]


def test_a_wrong_string_count_is_one_finding_and_no_agreement():
    setup = demo("rtq4554", strings=3)
    findings = [*compare_with_chip(setup, setup.codes, 0x2C), *check_design(setup).findings]
    assert [finding.severity for finding in findings if "has 3" in finding.text] == ["error"]
    assert not any("agrees" in finding.text for finding in findings)
