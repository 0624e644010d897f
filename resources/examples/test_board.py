"""Check a board with pytest, in an environment where Backlit is installed.

    pytest test_board.py

It uses a simulated RTQ4554, unless BACKLIT_BUS names a real bus.
"""

import os

import pytest

import backlit

BUS = os.environ.get("BACKLIT_BUS", "sim")


@pytest.fixture
def chip():
    with backlit.connect("rtq4554", BUS, virtual_time=BUS == "sim") as device:
        yield device


def test_it_runs_without_faults(chip):
    status = chip.status()
    assert status.state == "NORMAL"
    assert status.healthy, status.findings


def test_the_output_follows_the_register(chip):
    chip.set(DIMMING_MODE="PWM", BRT_MODE="register", DP_BRT="25 %")
    chip.sleep(2)
    assert chip.get("LED_PWM_STAT").value == pytest.approx(0.25, abs=0.01)


@pytest.mark.skipif(BUS != "sim", reason="breaks the board")
def test_an_open_string_is_found(chip):
    chip.bench.set(string3="open")
    chip.sleep(1)
    assert "LED2_FAULT" in chip.status().faults
