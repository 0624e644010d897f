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
