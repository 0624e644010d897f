"""SCL and SDA against the I2C specification, as the emulated engine makes them at its quickest."""

from collections import defaultdict

import pytest

from tests.rig.bench import new_board
from transports.base import BusOptions
from transports.registry import open_bus

# The least times, in microseconds, from UM10204's table 10.
STANDARD_MODE = {"LOW": 4.7, "HIGH": 4.0, "HD;STA": 4.0, "SU;STA": 4.7, "SU;STO": 4.0, "BUF": 4.7, "SU;DAT": 0.25}
FAST_MODE = {"LOW": 1.3, "HIGH": 0.6, "HD;STA": 0.6, "SU;STA": 0.6, "SU;STO": 0.6, "BUF": 1.3, "SU;DAT": 0.1}
READS = [(0x2C, 0x54, 2), (0x2E, 0xB8, 2), (0x2D, 0xC2, 2)]


def shortest_times(adapter):
    """By the specification's names, with the period of SCL too."""
    times = defaultdict(list)
    last = {}
    scl = sda = 1

    def measure(name, since):
        if since in last:
            times[name].append(round((now - last[since]) * 1e6, 6))

    for now, (new_scl, new_sda, *_) in zip(adapter.moments, adapter.edges, strict=True):
        if new_sda != sda and scl and new_scl:
            measure("SU;STO" if new_sda else "SU;STA", "rise")
            if not new_sda:
                measure("BUF", "stop")
            last["stop" if new_sda else "start"] = now
        elif new_sda != sda:
            last["data"] = now
        if new_scl and not scl:
            measure("LOW", "fall")
            measure("SU;DAT", "data")
            measure("period", "rise")
            last["rise"] = now
        if scl and not new_scl:
            measure("HIGH", "rise")
            measure("HD;STA", "start")
            last["fall"] = now
        scl, sda = new_scl, new_sda
    return {name: min(measured) for name, measured in times.items()}


@pytest.mark.parametrize("model", ["232h", "2232h"])
@pytest.mark.parametrize(("kilohertz", "least"), [(100, STANDARD_MODE), (400, FAST_MODE)])
def test_a_batched_read_keeps_every_time_of_the_specification(usb, model, kilohertz, least):
    adapter = usb.plug(new_board("rtq4554"), model=model)
    bus = open_bus(f"ftdi://ftdi:{model}/1?clock={kilohertz}k", BusOptions())
    adapter.round_trips = 0
    assert bus.read_many(READS)[1] == b"\x0a\x00"
    assert adapter.round_trips == 1
    times = shortest_times(adapter)
    assert {name: times[name] for name in least if times[name] < least[name]} == {}
    assert 1000 / kilohertz <= times["period"] <= 1200 / kilohertz
