"""Run by test_kernel.py inside a virtual machine whose I2C buses are stand-ins. i2c-tools give the second opinion."""

import os
import re
import subprocess
import time
from pathlib import Path

import pytest

import backlit
from backlit.decode.decoder import decode_text
from devices.description.catalog import load_chip
from tests import datasheet
from tests.rig.adapters.mcp2221 import Mcp2221
from tests.rig.adapters.uhid import plug_into_kernel
from tests.rig.bench import new_board
from tests.rig.contract import Rig, TransportContract
from transports.registry import list_buses
from transports.shell.ports import open_port
from transports.shell.url import parse_url

assert "stub" in Path("/sys/class/i2c-dev/i2c-0/name").read_text(), "never on a real bus"


def tool(line):
    return subprocess.check_output(line, shell=True, text=True)


class Stub:
    url = "/dev/i2c-0"

    def poke(self, address, register, word):
        tool(f"i2cset -y 0 {address} {register} {word} w")

    def peek(self, address, register):
        return int(tool(f"i2cget -y 0 {address} {register} w"), 16)


@pytest.fixture(scope="module", autouse=True)
def behind_mcp2221():
    """Plugged in first, since the driver's probe is slow, and waited for last."""
    plug_into_kernel(Mcp2221(board := new_board("rtq4554")))
    return board


@pytest.fixture(scope="module")
def rig():
    stub = Stub()
    for address, (reset, _) in datasheet.MAPS["rtq4554"].items():
        stub.poke(0x2C + (address >> 8), address & 0xFF, reset)
    return stub


class TestContract(TransportContract):
    pass


def test_the_bus_is_listed_by_name():
    assert any(bus.url == "/dev/i2c-0" and "stub" in bus.description for bus in list_buses())


def test_an_8_bit_chip_and_a_driver_that_owns_its_address():
    tool("i2cset -y 0 0x38 3 0x67; i2cset -y 0 0x38 1 0x28; echo dummy 0x38 > /sys/bus/i2c/devices/i2c-0/new_device")
    with pytest.raises(backlit.BusError, match="kernel driver"):
        backlit.connect("mpq3364", Stub.url)
    with backlit.connect("mpq3364", Stub.url, force=True) as chip:
        chip.set(FSW="2.2 MHz")
    assert tool("i2cget -f -y 0 0x38 1").strip() == "0x38"


@pytest.mark.parametrize(("query", "lines"), [("", []), ("?dtr=on", ["DTR"]), ("?rts=on,dtr=on", ["RTS", "DTR"])])
def test_a_real_uarts_dtr_and_rts_are_asserted_only_if_asked(query, lines):
    with open_port(parse_url(f"serial:/dev/ttyS1{query}"), 1):
        (state,) = re.findall(r"^1: uart:16550.*", Path("/proc/tty/driver/serial").read_text(), re.MULTILINE)
    assert re.findall("RTS|DTR", state) == lines


def test_an_all_zero_part_is_refused():
    with pytest.raises(backlit.BusError, match="reads as zero"):
        backlit.connect("lp8866s", Stub.url)


def test_a_user_without_permission_is_told_of_the_group():
    os.seteuid(65534)
    try:
        with pytest.raises(backlit.BusError, match="i2c group"):
            backlit.connect("lp8866s", Stub.url)
    finally:
        os.seteuid(0)


@pytest.mark.parametrize("options", ["0 0x2b w", "0 0x2b W", "-r 0x04-0x13 0 0x2b w", "-r 0x06-0x1b 0 0x2b W"])
def test_real_i2cdump_output_is_read(options):
    words = {address: 0x0101 * address + 0x1200 for address in range(0, 0x20, 2)}
    words |= {0x08: 0x2A82, 0x0A: 0xA028, 0x0C: 0x008A, 0x14: 0x0010}  # these identify the part
    words |= {0x0E: 0x2008, 0x10: 0x2220, 0x12: 0x0412}  # no chip reads a clear bit as set
    tool("; ".join(f"i2cset -y 0 0x2b {address} {word} w" for address, word in words.items()))
    low, high = (int(end, 16) for end in options.split()[1].split("-")) if "-r" in options else (0, 0xFF)
    decoded = decode_text(tool(f"echo '$ i2cdump -y {options}'; i2cdump -y {options}"), load_chip("lp8866s"))
    assert decoded.words == {at: word for at, word in words.items() if low <= at <= high}
    assert decoded.problems == ()


def test_three_real_grids_give_what_the_transport_reads(rig):
    text = tool("; ".join(f"echo '# i2cdump -y 0 {at} w'; i2cdump -y 0 {at} w" for at in ("0x2c", "0x2d", "0x2e")))
    with backlit.connect("rtq4554", rig.url) as chip:
        assert decode_text(text, load_chip("rtq4554")).words == chip.dump()


class TestLinuxDrivesTheEmulatedMcp2221(TransportContract):
    @pytest.fixture
    def rig(self, behind_mcp2221):
        deadline = time.monotonic() + 200
        while not Path("/sys/class/i2c-dev/i2c-1").exists() or not list(Path("/dev").glob("gpiochip*")):
            assert time.monotonic() < deadline
            time.sleep(0.2)
        time.sleep(0.05)
        return Rig.around("/dev/i2c-1", behind_mcp2221)

    def test_its_own_url_points_to_the_kernels_bus(self, rig):
        with pytest.raises(backlit.BusError, match="Use the bus /dev/i2c-1"):
            backlit.connect("rtq4554", "mcp2221:")
