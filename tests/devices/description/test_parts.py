import pytest

from devices.description.parts import PARTS, parse_typed
from devices.design.suggest.requirements import REQUIREMENTS
from devices.physics.board import Board
from support.errors import InputError


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("r_iset", 0),
        ("r_iset", "-5k"),
        ("r_iset", "20 V"),
        ("inductor", 22),
        ("strings", 2.5),
        ("topology", "buck"),
        ("r_fb2", "open"),
        ("vin_min", "nan"),
    ],
)
def test_an_impossible_input_is_refused_by_name(key, value):
    with pytest.raises(InputError, match=key):
        Board.parse({key: value})


@pytest.mark.parametrize(
    ("key", "shown", "typed", "value"),
    [
        ("current", None, "90", 0.09),
        ("current", 0.02, "0.15", 0.15),
        ("inductor", None, "22", 22e-6),
        ("inductor", 10e-6, "0,47", 0.47e-6),
        ("inductor", 10e-6, "1m", 1e-3),
        ("c_fset", 470e-12, "680", 680e-12),
        ("r_sense", None, "30", 0.03),
        ("r_sense", 0.02, "0.05", 0.05),
        ("r_iset", 21e3, "20.8", 20.8e3),
        ("r_iset", 21e3, "20800", 20.8e3),
        ("r_fb1", 1e6, "1.2", 1.2e6),
        ("r_fb1", 1e6, "910", 910e3),
        ("r_adr", float("inf"), "0", 0),
        ("pwm_frequency", 2e3, "5", 5e3),
        ("efficiency", 0.8, "65", 0.65),
        ("resistor_tolerance", None, "0.1", 0.001),
        ("strings", 4.0, "6", 6),
    ],
)
def test_a_bare_number_takes_the_unit_that_the_box_shows(key, shown, typed, value):
    assert parse_typed(key, {**PARTS, **REQUIREMENTS}[key], typed, shown) == pytest.approx(value)


@pytest.mark.parametrize(("typed", "fraction"), [(1, 0.01), (0.5, 0.005), ("5 %", 0.05)])
def test_a_bare_tolerance_is_in_per_cent(typed, fraction):
    assert Board.parse({"resistor_tolerance": typed, "efficiency": 0.8}) == {
        "resistor_tolerance": pytest.approx(fraction),
        "efficiency": pytest.approx(0.8),
    }
