import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.design.figures import design_values
from devices.design.solver import solve, wishes_for
from devices.physics.effective import Setup
from tests.rig.bench import ALL_CHIPS, demo

WISHED = {
    "led_current": (0.01, 0.2),
    "vout_max": (25, 48),
    "vout_min": (6, 18),
    "ovp": (10, 50),
    "uvlo_rising": (5, 9),
    "uvlo_falling": (3, 4.5),
}


@pytest.mark.parametrize("chip", ALL_CHIPS)
@pytest.mark.parametrize(("series", "step"), [("E96", 0.016), ("E24", 0.08)])
@given(st.data())
def test_solving_for_parts_and_computing_back_agrees(chip, series, step, data):
    setup = demo(chip, r_fb3=data.draw(st.sampled_from([0, 4700])))
    spans = WISHED | {
        "mpq3364": {"switching_frequency": (2e5, 2e6)},
        "mpq3386": {"dimming_frequency": (100, 2000)},
    }.get(chip, {})
    wishes = {wish: data.draw(st.floats(*spans[wish])) for wish in wishes_for(setup.chip) if wish in spans}
    if data.draw(st.booleans()):
        wishes.pop("vout_min", None)
    solution = solve(setup, wishes, series)
    back = design_values(Setup(setup.chip, setup.codes, setup.board.changed(solution.parts)))
    for wish, wanted in wishes.items():
        # The falling level is the difference of two rounded figures, and capacitors come in E24 only.
        assert back[wish] == pytest.approx(
            wanted, rel={"uvlo_falling": 5 * step, "dimming_frequency": 0.075}.get(wish, step)
        ), wish
        assert solution.errors[wish] == pytest.approx(back[wish] / wanted - 1)


def test_the_solver_finds_the_datasheets_parts():
    wishes = {
        "uvlo_rising": 3.735,
        "uvlo_falling": 3.35,
        "switching_frequency": 400e3,
        "dimming_frequency": 5000,
        "vout_max": 47.4,
    }
    assert solve(demo("lp8866s"), wishes).parts == {
        "r_uvlo1": 76800,
        "r_uvlo2": 20500,
        "r_bst_fset": 3920,
        "r_pwm_fset": 17800,
        "r_fb1": 909e3,
        "r_fb2": 100e3,
    }
