import contextlib

import pytest

from backlit.editing.step_response import run_step
from support.errors import ChipError
from tests.rig.bench import connect, write


def test_a_step_on_the_chip_follows_the_slope_and_restores_the_brightness():
    connection, _ = connect("rtq4554")
    write(connection, {"SLOPE_EN": 0, "SLOPE_SEL": 4})
    before = connection.read_settings()
    points = run_step(connection, 0.2, 0.8)
    assert [level for _, level in points] == pytest.approx(
        [0.2 + 0.6 * min(1, time / 0.256) for time, _ in points], abs=0.005
    )
    assert len(points) > 50 and connection.read_settings() == before


def test_a_slow_bus_does_not_shift_the_step(wire):
    connection, _ = connect("rtq4554")
    write(connection, {"SLOPE_EN": 0, "SLOPE_SEL": 5})
    wire.before = lambda board, kind, text: board.clock.sleep(0.025 if text.startswith("2C") else 0.001)
    points = run_step(connection, 0.2, 0.8)
    expected = [0.2 + 0.6 * min(1, time / 0.512) for time, _ in points]
    assert [level for _, level in points] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(("changed", "is_put_back"), [(0x2B0, True), (0x028, False)])
def test_the_brightness_is_put_back_unless_someone_else_has_changed_it(wire, changed, is_put_back):
    connection, board = connect("rtq4554")
    write(connection, {"DP_BRT": 1000})

    def change_once_it_is_bright(board, kind, text):
        if kind == "read" and board.registers.words[0x028] == 0xFFFF and len(wire.reads) > reads + 100:
            board.registers.words[changed] ^= 0x200
            wire.before = None

    reads, wire.before = len(wire.reads), change_once_it_is_bright
    with contextlib.nullcontext() if is_put_back else pytest.raises(ChipError, match="nothing was put back"):
        run_step(connection, 0.1, 1)
    assert wire.before is None and (board.registers.words[0x028] == 1000) == is_put_back


def test_the_step_is_a_share_of_the_current_that_is_set():
    connection, _ = connect("rtq4554")
    write(connection, {"LED_CURRENT": 0x800})
    _, last = run_step(connection, 0.2, 0.8)[-1]
    assert last == pytest.approx(0.8, abs=0.005)


def test_a_step_writes_only_what_differs(wire):
    connection, _ = connect("rtq4554")
    write(connection, {"BRT_MODE": 2})
    wire.transfers.clear()
    run_step(connection, 0.2, 0.8)
    assert wire.writes == ["2C 28 33 33", "2C 28 CC CC", "2C 28 FF FF"]
