import pytest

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
