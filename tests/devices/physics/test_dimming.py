from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from backlit.figures.canvas import SvgCanvas
from backlit.figures.curve import SCALES
from backlit.figures.preview import VIEWS, ViewOptions, make_view
from backlit.figures.render import draw
from devices.description.catalog import load_chip
from devices.physics.board import Board
from devices.physics.dimming_settings import dimming_of, pin_brightness, pin_input
from devices.physics.effective import Setup
from devices.physics.spread import spread_of
from devices.physics.waveform import flicker, lightness, waveform

STRAPS = [3920, 4750, 5760, 7870, 11000, 17800, 42200, 124000]
MODES = [
    *(("rtq4554", {"DIMMING_MODE": mode}, {}) for mode in range(4)),
    *((chip, {}, {"r_mode": ohms}) for chip in ("lp8866s", "lpq3336") for ohms in STRAPS[:4]),
    *(("mpq3364", {"MODE": mode}, {}) for mode in range(3)),
    *(("mpq3386", {}, {"dimming_input": kind}) for kind in ("filtered", "direct", "inverted", "dc")),
]
every_mode = pytest.mark.parametrize("mode", MODES, ids=str)
brightness = st.one_of(
    st.floats(0, 1), st.integers(0, 300).map(lambda code: code / 0xFFFF), st.sampled_from([0.125, 0.25])
)


def setup_of(chip, codes=(), board=()):
    return Setup.over_defaults(load_chip(chip), dict(codes), Board.parse(dict(board)))


def any_setup(rng, name, codes, board):
    chip = load_chip(name)
    settings = {
        f.name: rng.choice(list(f.codes)) if f.codes else rng.choice([f.maximum, rng.randint(0, f.maximum)])
        for f in chip.settings
    }
    parts = {key: rng.choice(STRAPS) for key in ("r_led_set", "r_pwm_fset", "r_bst_fset") if key in chip.spec.parts}
    parts |= {
        "pwm_frequency": rng.choice([100, 2000, 20000]),
        "strings": rng.randint(1, chip.spec.outputs),
    } | rng.choice([{}, chip.spec.demo])
    return setup_of(name, settings | codes, parts | board)


@every_mode
@given(st.randoms(use_true_random=True), st.lists(brightness, min_size=2, max_size=12))
def test_the_average_never_falls_as_brightness_rises(mode, rng, levels):
    dimming = dimming_of(any_setup(rng, *mode))
    levels = sorted([0, 1, *levels, *(max(0, level - 1e-6) for level in levels)])
    averages = [dimming.drive(level).average for level in levels]
    assert averages == sorted(averages)
    assert averages[0] == 0
    assert averages[-1] == pytest.approx(dimming.scale)


@every_mode
@given(st.randoms(use_true_random=True), brightness)
def test_a_waveforms_integral_is_the_stated_average(mode, rng, level):
    dimming = dimming_of(any_setup(rng, *mode))
    drive = dimming.drive(level)
    wave = waveform(dimming, drive)
    assert [wave.mean(string) for string in wave.levels] == pytest.approx([drive.average] * dimming.strings, abs=1e-8)


@every_mode
@given(st.randoms(use_true_random=True), brightness)
def test_the_dither_patterns_mean_is_within_one_step_of_the_request(mode, rng, level):
    dimming = dimming_of(any_setup(rng, *mode))
    pulses = dimming.drive(level).pulses
    level = level and max(level, dimming.input_floor)
    wanted = (
        min(1, level / dimming.threshold)
        if dimming.mode == "mixed"
        else float(level > 0)
        if dimming.mode == "dc"
        else level
    )
    if wanted >= dimming.min_duty:
        step = 1 / dimming.ticks / len(pulses) if dimming.ticks else 1e-12
    else:  # below the shortest pulse, the step is one of those pulses in the longest gap
        step = dimming.min_duty / dimming.most_periods_per_pulse
    step_of_input = 1 / dimming.input_steps / (dimming.knee or 1)
    assert abs(sum(pulses) / len(pulses) - wanted) <= step + step_of_input
    assert all(pulse == 0 or pulse >= dimming.min_duty for pulse in pulses)


@pytest.mark.parametrize("mode", MODES[::3], ids=str)
@given(st.randoms(use_true_random=True), brightness, st.sampled_from(VIEWS), st.sampled_from(SCALES))
def test_every_view_draws_with_units(mode, rng, level, name, scale):
    view = make_view(name, any_setup(rng, *mode), ViewOptions(level, scale))
    svg = draw(view, SvgCanvas)
    assert ElementTree.fromstring(svg) is not None and b"nan" not in svg
    assert all(
        axis.low < axis.high and (axis.unit or axis.ticks or not view.facts)
        for f in view.figures
        for axis in (f.x, f.y)
    )


def test_the_mpq3386s_inverted_inputs():
    dc, inverted = (setup_of("mpq3386", board={"dimming_input": kind}) for kind in ("dc", "inverted"))
    assert [pin_brightness(dc, 0, volts) for volts in (0, 0.2, 0.7, 1.2)] == pytest.approx([1, 1, 0.5, 0])
    assert pin_input(dc, 0.25) == (pytest.approx(0.95), "V")
    assert pin_input(inverted, 0.25) == (0.75, "%")


def test_flicker_of_one_string_and_of_the_sum():
    dimming = dimming_of(setup_of("rtq4554"))
    wave = waveform(dimming, dimming.drive(0.375))
    one = flicker(dimming, wave, wave.levels[0])
    mixed = flicker(dimming, wave, wave.total)
    assert (one.frequency, one.percent, one.index) == pytest.approx((152.59, 100, 0.625), rel=1e-4)
    assert (mixed.frequency, mixed.percent, mixed.index) == pytest.approx((610.35, 100 / 3, 1 / 6), rel=1e-4)
    assert one.rating == "above the low-risk line"
    assert mixed.rating == "low risk"


def test_skipped_pulses_lower_the_flicker_frequency():
    dimming = dimming_of(setup_of("rtq4554", {"PWM_FREQ_SEL": 7, "DITHER_SEL": 3, "PWM_MIN_LIM_EN": 1}))
    wave = waveform(dimming, dimming.drive(1 / 0xFFFF))
    assert flicker(dimming, wave, wave.levels[0]).frequency == pytest.approx(19531.25 / 8)


def test_lightness_of_mid_grey():
    assert lightness(np.array([0, 0.008, 0.1842, 1])) == pytest.approx([0, 7.226, 50, 100], abs=0.01)


def test_spread_spectrum_against_the_am_band():
    slow, fast = (spread_of(setup_of("rtq4554", {"BST_FREQ_SEL": code})) for code in (1, 7))
    assert slow.bands()[1] == pytest.approx((742.96e3, 857.04e3))
    assert slow.harmonics_in_am_band() == [2, 3, 4]
    assert fast.harmonics_in_am_band() == []
    assert (
        spread_of(setup_of("rtq4554", {"SYNC_EN_SS": 0})).deviation
        == spread_of(setup_of("mpq3364", {"FSPMF": 3})).deviation
        == 0
    )
