"""An RTQ4554 behind a serializer that translates only two of its three addresses."""

import pytest

from tests.rig.bench import write_profile
from transports.base import no_answer


def leave_out(wire, page):
    def drop(board, kind, text):
        if int(text[:2], 16) == page:
            raise no_answer(page)

    wire.before = drop


@pytest.mark.parametrize("page", [0x2C, 0x2D, 0x2E])
@pytest.mark.parametrize("command", ["dump", "dump -a 0x2c", "faults", "doctor", "mtp program -y p.toml"])
def test_the_missing_address_is_named(backlit, wire, page, command):
    write_profile("p.toml", "rtq4554", "SLOPE_SEL = 4")
    leave_out(wire, page)
    outcome = backlit(f"{command} -d rtq4554 -b sim")
    said = outcome.out + outcome.err
    assert outcome.status and f"but none from 0x{page:02X}" in said and "serializer" in said
    assert not wire.writes


@pytest.mark.parametrize("page", [0x2D, 0x2E])
def test_a_scan_names_it_too(backlit, wire, page):
    leave_out(wire, page)
    assert f"also needs 0x{page:02X}" in backlit("scan -d rtq4554 -b sim").out


def test_a_chip_that_goes_off_between_two_probes_is_only_silent(backlit, wire):
    def answer_three_times(board, kind, text):
        if text.startswith("2E") or len(wire.transfers) >= 3:
            raise no_answer(int(text[:2], 16))

    wire.before = answer_three_times
    outcome = backlit("dump -d rtq4554 -a 0x2c -b sim")
    assert outcome.status == 3 and "serializer" not in outcome.err
