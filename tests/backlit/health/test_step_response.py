import pytest

from backlit.health.step_response import run_step
from tests.rig.bench import connect


def test_a_step_on_the_chip_follows_the_slope_and_restores_the_brightness():
    connection, _ = connect("rtq4554")
    connection.set({"SLOPE_EN": 0, "SLOPE_SEL": 4})
    before = connection.read_settings()
    points = run_step(connection, 0.2, 0.8)
    assert [level for _, level in points] == pytest.approx(
        [0.2 + 0.6 * min(1, time / 0.256) for time, _ in points], abs=0.005
    )
    assert len(points) > 50 and connection.read_settings() == before


def test_a_slow_bus_does_not_shift_the_step(wire):
    connection, _ = connect("rtq4554")
    connection.set({"SLOPE_EN": 0, "SLOPE_SEL": 5})
    wire.before = lambda board, kind, text: board.clock.sleep(0.025 if text.startswith("2C") else 0.001)
    points = run_step(connection, 0.2, 0.8)
    expected = [0.2 + 0.6 * min(1, time / 0.512) for time, _ in points]
    assert [level for _, level in points] == pytest.approx(expected, abs=0.005)
