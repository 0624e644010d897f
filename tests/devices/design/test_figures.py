import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.design.results import design_values
from devices.physics.effective import Setup
from tests.rig.bench import ALL_CHIPS, demo, write_profile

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
        # Equations 12 and 13.
        (
            "lp8866s",
            'r_fb1 = "910k"\nr_fb2 = "100k"\nr_fb4 = "82k"\nc_comp = "1n"',
            {"compensation_pole": 924.8, "compensation_zero": 1941},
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
                "ripple_current": 1.0909,  # at 16 V
                "peak_current": 2.8275,
                "junction_temperature": 107.17,
            },
        ),
        (
            "rtq4554",
            f'{BOOST}\ntopology = "sepic"',
            {
                "duty": 0.8,
                "inductor_peak": 2.8559,
                "inductor2_peak": 1.2497,  # at 16 V
                "peak_current": 3.9108,
                "coupling_capacitor_rms": 1.229,
            },
        ),
    ],
)
def test_the_datasheets_figures(backlit, chip, board, expected):
    values = backlit("design --json", write_profile("p.toml", chip, board=board)).json["values"]
    assert {key: values[key] for key in expected} == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize("chip", ALL_CHIPS)
@given(st.data())
def test_a_missing_input_leaves_the_other_results_alone(chip, data):
    full = demo(chip)
    gone = data.draw(st.sets(st.sampled_from(sorted(full.board))))
    partial = Setup(full.chip, full.codes, full.board.changed(dict.fromkeys(gone)))
    values = design_values(partial)
    whole = design_values(full)
    assert values.get("led_current") == (None if "r_iset" in gone else whole["led_current"])
    assert values.get("vout_max") == (None if gone & {"r_fb1", "r_fb2", "r_ovp1", "r_ovp2"} else whole["vout_max"])


@pytest.mark.parametrize(
    ("chip", "unused"),
    [
        ("mpq3386", {"topology": "sepic", "outputs_per_string": 2, "r_sense": "20m", "sync_frequency": "1M"}),
        ("mpq3364", {"r_fb1": "910k", "r_fb2": "100k", "dimming_input": "dc", "sync_pin": "low", "osc_pin": "low"}),
        ("rtq4554", {"r_freq": "10k", "sync_frequency": "2M", "r_ovp1": "1M", "r_ovp2": "10k", "r_sth": "10k"}),
    ],
)
def test_a_key_that_the_chip_has_no_use_for_changes_no_figure(chip, unused):
    assert design_values(demo(chip, **unused)) == design_values(demo(chip))


def test_a_sepics_peak_is_never_below_its_average():
    # 0.743 A x 13.5 V / (4.5 V x 65 %) = 3.43 A in, and 0.354 A of ripple in each inductor.
    parts = {"topology": "sepic", "vin_min": 4.5, "strings": 5, "leds_per_string": 4, "efficiency": "65 %"}
    values = design_values(demo("lp8866s", inductor="4.7u", r_bst_fset="124k", r_led_set="4.75k", **parts))
    assert (values["input_current"], values["peak_current"]) == pytest.approx((3.431, 4.528), rel=1e-3)


def test_tied_outputs_add_their_currents_and_an_external_clock_sets_the_frequency():
    values = design_values(demo("mpq3364", strings=2, outputs_per_string=2, r_iset="24.9k", sync_frequency="1M"))
    assert values["led_current"] == 0.1
    assert values["total_current"] == 0.2
    assert values["switching_frequency"] == 1e6
