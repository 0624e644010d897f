import csv
from pathlib import Path

import pytest
from PIL import Image

from backlit.figures.preview import ViewOptions, make_view, preview_values
from backlit.figures.render import COLOURS
from devices.description.catalog import load_chip
from devices.physics.board import Board
from devices.physics.effective import Setup
from tests.rig.bench import ALL_CHIPS, EXAMPLES, demo, write_profile
from tests.rig.designs import powered


@pytest.mark.parametrize(
    ("chip", "fields", "board", "percent", "expected"),
    [
        (
            "rtq4554",
            "DIMMING_MODE = 1\nLED_PWM_ISW_THR = 1",
            'r_iset = "20.8k"',
            10,
            {"duty": 0.4, "amplitude": 0.1501 / 4, "average": 0.01501, "phase": 90},
        ),
        ("rtq4554", "", "", 50, {"frequency": 152.59, "dimming_ratio": 32768}),
        (
            "rtq4554",
            "PWM_FREQ_SEL = 5\nLED_STRING_CFG = 3",
            "",
            50,
            {"frequency": 4883, "dimming_ratio": 1024, "phase": 120},
        ),
        ("rtq4554", "PWM_FREQ_SEL = 5\nDIMMING_MODE = 1", "", 50, {"dimming_ratio": 8192, "duty": 1}),
        ("rtq4554", "PWM_FREQ_SEL = 7\nPWM_FSET_SEL = 0", "", 50, {"frequency": 305.2}),
        ("rtq4554", "PWM_FREQ_SEL = 7", "", 0.01, {"duty": 200e-9 * 19531}),
        (
            "rtq4554",
            "DIMMING_MODE = 3",
            'r_iset = "20.8k"',
            50,
            {"frequency": 0, "duty": 1, "amplitude": 0.07504, "dimming_ratio": 4095},
        ),
        ("rtq4554", "DIMMING_MODE = 2", 'pwm_frequency = "1 kHz"', 30, {"frequency": 1000, "duty": 0.3, "phase": 0}),
        (
            "lp8866s",
            "",
            'r_iset = "20.8k"\nr_mode = "3.92k"\nr_led_set = "42.2k"\nr_pwm_fset = "17.8k"',
            50,
            {"amplitude": 0.4503, "phase": 180, "dimming_ratio": 1024},
        ),
        ("lpq3336", "DITHER_SELECT = 4", 'r_pwm_fset = "17.8k"', 50, {"dimming_ratio": 16384, "phase": 60}),
        ("lpq3336", "DITHER_SELECT = 4\nEN_MIN_PWM_LIMIT = 0", 'r_pwm_fset = "17.8k"', 50, {"dimming_ratio": 1024}),
        ("mpq3364", "", 'r_iset = "24.9k"', 10, {"frequency": 200, "amplitude": 0.0125, "duty": 0.4, "phase": 0}),
        ("mpq3364", "MODE = 1\nPSE = 1", "pwm_frequency = 200", 10, {"dimming_ratio": 15000, "phase": 90}),
        ("mpq3364", "MODE = 0", 'r_mix = "62k"', 10, {"dimming_ratio": 200, "duty": 1}),
        (
            "mpq3386",
            "",
            'r_iset = "60.4k"\nc_fset = "2.2 nF"',
            25,
            {"frequency": 1591, "amplitude": 0.02003, "duty": 0.25},
        ),
    ],
)
def test_the_datasheets_figures(backlit, chip, fields, board, percent, expected):
    found = backlit(f"preview --brightness {percent} --json", write_profile("p.toml", chip, fields, board)).json
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=2e-3)


def test_without_r_iset_only_the_currents_are_left_out(backlit):
    found = backlit("preview --brightness 50 --json", write_profile("p.toml", "rtq4554")).json
    assert found["amplitude"] is None
    assert found["average"] is None
    assert found["duty"] == 0.5


@pytest.mark.parametrize("chip", ALL_CHIPS)
def test_plots_are_written_as_png_svg_and_csv(backlit, chip):
    for name in ("p.png", "p.svg", "p.csv"):
        assert backlit(f"preview --brightness 12,5% --plot {name}", EXAMPLES / f"{chip}-boost.toml").status == 0
    with Image.open("p.png") as image:
        assert (11, 116, 222) in {colour for _, colour in image.getcolors(100_000)}
    assert "Current (mA)" in Path("p.svg").read_text(encoding="utf-8")
    assert {row["y_unit"] for row in csv.DictReader(Path("p.csv").read_text(encoding="utf-8").splitlines())} == {"mA"}


def test_guesses_are_called_assumed(backlit):
    backlit("preview --view slope --plot s.svg", EXAMPLES / "rtq4554-boost.toml")
    assert "assumed" in Path("s.svg").read_text(encoding="utf-8")
    assert "assumed" in backlit("preview", EXAMPLES / "mpq3386-boost.toml").out
    assert backlit("preview --brightness 101", EXAMPLES / "mpq3386-boost.toml").status == 2


@pytest.mark.parametrize(
    ("chip", "fields", "board", "ratio"),
    [
        ("lp8866s", "", 'r_pwm_fset = "3.92k"\npwm_frequency = "20 kHz"', 250),
        ("lp8866s", 'BRT_MODE = "register"', 'r_pwm_fset = "3.92k"\npwm_frequency = "20 kHz"', 32768),
        ("rtq4554", 'DIMMING_MODE = "DC"', 'pwm_frequency = "5 kHz"', 1000),
        ("rtq4554", "PWM_FREQ_SEL = 5", 'pwm_frequency = "200 Hz"', 1024),
        ("mpq3364", "", 'pwm_frequency = "200 Hz"', 15000),
    ],
)
def test_the_input_limits_the_ratio_only_while_it_sets_the_brightness(backlit, chip, fields, board, ratio):
    found = backlit(
        "preview --brightness 0.0001 --json", write_profile("p.toml", chip, fields, f"{board}\nr_iset = 21000")
    )
    least = found.json["average"]
    full = backlit("preview --brightness 100 --json p.toml").json["average"]
    assert found.json["dimming_ratio"] == pytest.approx(ratio, rel=1e-3)
    assert full / least == pytest.approx(ratio, rel=0.03)


def test_a_fast_input_gets_its_notes(backlit):
    out = backlit(
        "preview", write_profile("p.toml", "lp8866s", board='r_pwm_fset = 3920\npwm_frequency = "20 kHz"')
    ).out
    assert "allows 250:1, not the output's 32768:1" in out and "9.97 bits" in out
    assert "hysteresis of 6.4 µs" in out and "12.8 %" in out
    too_fast = write_profile("p.toml", "mpq3364", "MODE = 1", 'pwm_frequency = "25 kHz"')
    assert "outside the input's 100 Hz to 20 kHz" in backlit("preview", too_fast).out


@pytest.mark.parametrize(
    ("chip", "codes", "parts", "goes_dark"),
    [
        ("mpq3364", {"MODE": 1}, {"r_ovp1": "182k"}, True),  # 93 % of 38.4 V is 35.7 V, and the strings drop 37.2 V
        ("mpq3364", {"MODE": 1}, {}, False),
        ("mpq3364", {"MODE": 0}, {"r_ovp1": "182k"}, False),  # at a quarter of the current they drop less
        ("mpq3364", {"MODE": 0, "MIXFR": 1}, {"r_ovp1": "182k", "led_vf": 3.22, "leds_per_string": 12}, None),
        ("lp8866s", {}, {"pwm_frequency": "20k", "r_pwm_fset": "3.92k"}, False),
        ("rtq4554", {"DIMMING_MODE": 1}, {"pwm_frequency": "10k"}, False),
    ],
)
def test_the_preview_agrees_with_the_simulator_at_the_deep_end(chip, codes, parts, goes_dark):
    setup = demo(chip, codes, **parts)
    levels = (1e-5, 0.0013, 0.0015, 0.02)  # at 200 Hz, 7 us is 0.14 %
    previewed = [preview_values(setup, level)["average"] for level in levels]
    assert previewed == pytest.approx([powered(setup, pwm_duty=level).observe().string_currents[0] for level in levels])
    if goes_dark is not None:
        assert [average == 0 for average in previewed] == [goes_dark, goes_dark, False, False]
    if goes_dark:
        assert preview_values(setup, 0.5)["dimming_ratio"] == pytest.approx(1 / (7e-6 * 200))


def rtq_view(name, brightness, pinned=None, **codes):
    setup = Setup.over_defaults(load_chip("rtq4554"), codes, Board.parse({"r_iset": "20.8k"}))
    return make_view(name, setup, ViewOptions(brightness, pinned=pinned))


def test_waveforms_are_scaled_to_what_is_shown_and_named_by_their_pins():
    lanes, total = rtq_view("waveforms", 0.07, DIMMING_MODE=1).figures
    assert [name for _, name in lanes.y.ticks] == ["LED0", "LED1", "LED2", "LED3"]
    assert lanes.series[0].y.max() > 0.5 * lanes.y.high / 4 and total.series[0].y.max() > 0.6 * total.y.high
    beneath = rtq_view("waveforms", 0.3)
    assert rtq_view("waveforms", 0.07, beneath, DIMMING_MODE=1).figures[0].y == beneath.figures[0].y


@pytest.mark.parametrize(("frequency_code", "colour"), [(0, "#d6383f"), (4, "#c77700"), (7, "#12915a")])
def test_a_flicker_point_has_the_colour_of_its_risk(frequency_code, colour):
    (chart,) = rtq_view("flicker", 0.07, PWM_FREQ_SEL=frequency_code).figures
    assert COLOURS[next(series.colour for series in chart.series if series.name == "One string")] == colour
