"""The brightness table, with no measured curve."""

import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest

import backlit as api
from devices.physics.dimming_settings import dimming_of
from tests.rig.bench import ALL_CHIPS, DATA, EXAMPLES, demo, need, write_profile

REGISTER = 'BRT_MODE = "register"\n'
FASTEST = f'{REGISTER}PWM_FREQ_SEL = "19531 Hz"\n'


@pytest.fixture(autouse=True)
def profile():
    write_profile("p.toml", "rtq4554", REGISTER)


def texts(outcome):
    return " ".join(finding["text"] for finding in outcome.json["findings"])


def column(outcome, key):
    return np.array([step[key] for step in outcome.json["steps"]])


def test_l_star_agrees_with_colour_science(backlit):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it misses its optional packages
        from colour.colorimetry import lightness_CIE1976, luminance_CIE1976

    outcome = backlit("table p.toml --json")
    expected = luminance_CIE1976(np.linspace(lightness_CIE1976(0.1), 100, 255)) / 100
    assert column(outcome, "wanted")[1:] == pytest.approx(expected, rel=1e-9)
    assert column(outcome, "code")[1:] == pytest.approx(expected * 65535, abs=1)
    assert outcome.json["steps"][0] == {"code": 0, "light": 0, "nits": None, "wanted": 0}


@pytest.mark.parametrize(
    ("curve", "middle"), [("linear", 0.325), ("LOG", 0.08), ("gamma2", 0.2025), ("gamma 1,0", 0.325)]
)
def test_each_curve_is_even_between_its_ends(backlit, curve, middle):
    outcome = backlit("table p.toml --json --steps 4 --lowest 1% --highest 64% --curve", curve)
    assert column(outcome, "light") == pytest.approx([0, 0.01, middle, 0.64], rel=1e-3)


def test_steps_under_the_shortest_pulse_are_named_with_a_remedy_that_works(backlit):
    """200 ns is 0.39 % at 19.5 kHz, and 0.003 % at 152 Hz."""
    assert "falls under" not in texts(backlit("table p.toml --json --lowest 0.004%"))
    write_profile("p.toml", "rtq4554", FASTEST)
    (finding,) = [one for one in api.table("p.toml", lowest="0.04%").findings if "falls under" in one.text]
    assert "steps 1 to 8 falls under the shortest pulse, and is 0.3906 %" in finding.text
    ((name, code),) = finding.fix.codes.items()
    write_profile(
        "p.toml", "rtq4554", f"{REGISTER}{name} = {code}\n" if name == "PWM_FREQ_SEL" else f"{FASTEST}{name} = {code}"
    )
    assert "would mend that" in finding.text
    assert "falls under" not in texts(backlit("table p.toml --json --lowest 0.04%"))


def test_steps_that_collapse_or_jump_are_named(backlit):
    write_profile("p.toml", "rtq4554", FASTEST)
    outcome = backlit("table p.toml --json --lowest 0.5%")
    ticks = column(outcome, "light") * 1024
    assert ticks == pytest.approx(np.rint(ticks))
    first_collapsed = 1 + int(np.flatnonzero(np.diff(ticks) == 0)[0])
    assert f"cannot resolve steps {first_collapsed} " in texts(outcome)
    assert "jumps visibly at steps" in texts(outcome) and "DITHER_SEL" in texts(outcome)
    assert "curve itself jumps visibly at steps 2 to" in texts(backlit("table p.toml --json --curve linear"))


def test_a_remedy_that_is_a_strap_keeps_the_address(backlit):
    write_profile("p.toml", "lp8866s", f"{REGISTER}DITHER_SELECT = 4", 'r_mode = "11k"\nr_pwm_fset = "124k"')
    assert "r_mode = 17.8 kΩ (hybrid, address 0x2A)" in texts(backlit("table p.toml --json --lowest 0.005%"))


def test_a_pin_gets_the_hosts_counts_and_the_inputs_limits(backlit):
    outcome = backlit("table --json --counts 1000 --lowest 1%", EXAMPLES / "mpq3364-boost.toml")
    assert column(outcome, "code")[[0, 1, -1]].tolist() == [0, 10, 1000]
    assert "finer PWM" in texts(backlit("table --json --counts 1000", EXAMPLES / "mpq3364-boost.toml"))
    write_profile("p.toml", "mpq3386", board='dimming_input = "inverted"\npwm_frequency = "200 Hz"')
    assert column(backlit("table p.toml --json --counts 1000 --lowest 1%"), "code")[[0, 1, -1]].tolist() == [
        1000,
        990,
        0,
    ]
    write_profile("p.toml", "mpq3386", board='dimming_input = "dc"')  # 1.2 V is off, and 0.2 V full
    assert column(backlit("table p.toml --json --counts 1200"), "code")[[0, -1]].tolist() == [1200, 200]
    write_profile("p.toml", "lp8866s", board='pwm_frequency = "2 kHz"')
    assert "hysteresis may swallow" in texts(backlit("table p.toml --json"))


@pytest.mark.parametrize("chip", ALL_CHIPS)
def test_the_light_is_the_previews_and_no_code_comes_nearer(backlit, chip):
    setup = demo(chip)
    board = "\n".join(f'{key} = "{value}"' for key, value in setup.board.stored().items())
    outcome = backlit("table --json --steps 40 --counts 3000", write_profile("p.toml", chip, board=board))
    dimming = dimming_of(setup)
    light = np.array([dimming.drive(code / 3000).average for code in range(3001)]) / dimming.drive(1).average
    assert column(outcome, "light") == pytest.approx(light[column(outcome, "code")])
    best = [abs(light[light > 0] - wanted).min() for wanted in column(outcome, "wanted")[1:]]
    assert abs(column(outcome, "light") - column(outcome, "wanted"))[1:] == pytest.approx(best, abs=1e-12)


def test_a_users_chip_with_no_equations(backlit):
    outcome = backlit(
        "table --json --steps 3 --lowest 20% -d", DATA / "descriptor-v1.toml", write_profile("p.toml", "acme42")
    )
    assert column(outcome, "code").tolist() == [0, 51, 255] and "no family" in texts(outcome)


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--steps 2", "from 3 to 65535"),
        ("--steps 1e9", "no number of steps"),
        ("--curve gamma", "gamma2.2"),
        ("--lowest 5", "has no unit"),
        ("--lowest 0%", "too low"),
        ("--highest 101%", "above full scale"),
        ("--lowest 50% --highest 40%", "not below"),
        ("--highest 800nits", "needs a measured curve"),
        ("--format android", "needs a measured curve"),
        ("--format pdf", "csv, c, dts, android"),
        ("-o p.toml", "overwrite"),
        ("--measured none.csv", "Cannot read"),
    ],
)
def test_bad_input(backlit, flags, complaint):
    outcome = backlit(f"table p.toml {flags}")
    assert outcome.status == 2 and complaint in outcome.err


def test_the_profile_keeps_it_and_flags_go_over_it(backlit):
    text = 'chip = "rtq4554"\n[Light]\nSteps = 5 # few\ncurve = "Linear"\nlowest = "25 %"\n'
    Path("p.toml").write_text(text)
    assert backlit("save p.toml -d rtq4554 -b sim").status == 0
    saved = Path("p.toml").read_text()
    assert "Steps = 5 # few" in saved and "format = 3" in saved
    assert [step.light for step in api.table("p.toml").steps] == pytest.approx([0, 0.25, 0.5, 0.75, 1], abs=1e-4)
    assert len(backlit("table p.toml --json --steps 9").json["steps"]) == 9
    Path("p.toml").write_text(f'{text}meter = "echo 1"\n')
    assert "line 6: [light] has no key 'meter'" in backlit("table p.toml").err


@pytest.mark.slow
@pytest.mark.parametrize(("highest", "levels"), [("100%", "0 655 65535"), ("50%", "0 655 32768 65535")])
def test_dtc_takes_the_device_tree_whose_last_level_is_full_scale(backlit, highest, levels):
    need("dtc", "fdtget")
    name = write_profile("a*b.toml", "rtq4554", REGISTER)
    assert backlit(f"table --steps 3 --lowest 1% --highest {highest} -o t.dts", name).status == 0
    built = subprocess.run(["dtc", "-o", "t.dtb", "t.dts"], capture_output=True, text=True)
    assert built.returncode == 0 and built.stderr == ""
    found = subprocess.check_output(["fdtget", "t.dtb", "/backlight", "brightness-levels"], text=True)
    assert found.strip() == levels


@pytest.mark.slow
def test_the_c_table_and_the_csv_hold_the_same_codes(backlit):
    compiler = need("gcc")
    backlit("table p.toml --steps 20 -o t.h")
    Path("m.c").write_text(
        '#include <stdio.h>\n#include "t.h"\n'
        "int main(void) { for (unsigned i = 0; i < RTQ4554_BRIGHTNESS_STEPS; i++) "
        'printf("%u ", rtq4554_brightness[i]); }'
    )
    subprocess.run([compiler, "-Wall", "-Werror", "m.c", "-o", "m"], check=True)
    rows = backlit("table p.toml --steps 20 --format csv").out.splitlines()[1:]
    assert subprocess.check_output(["./m"], text=True).split() == [row.split(",")[1] for row in rows]
