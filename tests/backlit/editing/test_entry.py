import pytest

from backlit.editing.entry import parse_entry
from devices.description.catalog import load_chip
from devices.physics.board import Board
from devices.physics.effective import Setup
from support.errors import InputError


def entered(chip, name, text, **parts):
    setup = Setup.over_defaults(load_chip(chip), {}, Board.parse(parts))
    field = setup.chip.fields[name]
    return field.text(parse_entry(setup, field, text))


@pytest.mark.parametrize(
    ("chip", "name", "text", "value"),
    [
        ("lp8866s", "SLOPE_SELECT", "50", "50 ms"),
        ("lp8866s", "SLOPE_SELECT", "0.5 s", "500 ms"),
        ("rtq4554", "SLOPE_SEL", "1", "1 ms"),
        ("rtq4554", "SLOPE_SEL", "0x5", "512 ms"),
        ("rtq4554", "BST_FREQ_SEL", "2,2", "2.2 MHz"),
        ("rtq4554", "LED_CURRENT", "20", "20 %"),
        ("rtq4554", "LED_CURRENT", "0x99A", "60.02 %"),
        ("rtq4554", "TSD_INT_EN", "OFF", "disabled"),
    ],
)
def test_an_exact_entry(chip, name, text, value):
    assert entered(chip, name, text) == value


@pytest.mark.parametrize(
    ("name", "text"),
    [("SLOPE_SEL", "5"), ("SLOPE_SEL", "25"), ("TSD_INT_EN", "dis"), ("SLOPE_SEL", ""), ("DP_BRT", "101")],
)
def test_the_start_of_a_value_is_refused(name, text):
    with pytest.raises(InputError):
        entered("rtq4554", name, text)


def test_a_current_needs_the_iset_resistor():
    assert float(entered("rtq4554", "LED_CURRENT", "75 mA", r_iset="20.8k")[:-2]) == pytest.approx(50, abs=0.1)
    with pytest.raises(InputError, match="ISET resistor"):
        entered("rtq4554", "LED_CURRENT", "75 mA")
    with pytest.raises(InputError, match=r"up to 150\.1 mA"):
        entered("rtq4554", "LED_CURRENT", "200 mA", r_iset="20.8k")
