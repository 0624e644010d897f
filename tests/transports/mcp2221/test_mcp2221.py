import sys
from itertools import count
from pathlib import Path

import pytest

import backlit as api
from backlit.bus.connection import Connection
from backlit.health.monitor import Poller
from devices.description.catalog import load_chip
from support.clock import Clock
from tests.rig.adapters.mcp2221 import Hidapi
from tests.rig.bench import MTP_COMMAND, new_board, write, write_profile
from transports.base import BusOptions
from transports.registry import open_bus


@pytest.fixture
def hid(monkeypatch):
    monkeypatch.setattr("transports.mcp2221.reports.KERNEL_BUSES", Path("buses").resolve())
    return Hidapi(monkeypatch)


@pytest.fixture
def board():
    return new_board("rtq4554", Clock())


def test_the_reports_of_a_write_and_of_a_read(hid, board):
    adapter = hid.plug(board)
    bus = open_bus("mcp2221:?clock=400k", BusOptions())
    assert adapter.divider == 28
    assert not any(request[:3] == b"\x10\0\x10" for request in adapter.requests), "an idle engine was cancelled"
    adapter.requests.clear()
    bus.write(0x2C, b"\x28\x34\x12")
    assert bus.read(0x2C, 0x28, 2) == b"\x34\x12"
    sent = [request.rstrip(b"\0").hex(" ") for request in adapter.requests]
    assert sent == ["10", "90 03 00 58 28 34 12", "10", "10", "94 01 00 58 28", "10", "93 02 00 59", "40"]


def test_easymcp2221_also_accepts_the_emulator(hid, board, monkeypatch):
    import EasyMCP2221

    monkeypatch.setattr(EasyMCP2221.MCP2221, "hid", hid)
    hid.plug(board, wired=True).slowness = 2
    device = EasyMCP2221.Device(read_timeout=10)
    slowly = {"timeout_ms": 60_000}
    device.I2C_write(0x2C, b"\x28\x34\x12", **slowly)
    device.I2C_write(0x2C, b"\x28", "nonstop", **slowly)
    assert device.I2C_read(0x2C, 2, "restart", **slowly) == b"\x34\x12"
    device.set_pin_function(gp2="GPIO_OUT", out2=True, gp3="GPIO_IN")
    assert device.GPIO_read() == (None, None, 1, 1)
    device.GPIO_write(gp2=False)
    board.clock.sleep(1)
    with pytest.raises(EasyMCP2221.exceptions.NotAckError):
        device.I2C_write(0x2C, b"\x28\x34\x12", **slowly)


def spoil(hid, number, how):
    """Spoil the reply to one request, counted from now. Returns a list that is filled once that has happened."""
    counter = count()
    late = []
    happened = []

    def meddle(request, reply):
        arriving = [*late, reply]
        late[:] = []
        if next(counter) != number:
            return arriving
        happened.append(request)
        if how == "late":
            late.append(reply)
        return []

    hid.meddle = meddle
    return happened


@pytest.mark.parametrize("how", ["lost", "late"])
def test_a_spoilt_reply_never_repeats_a_write_or_shifts_later_answers(hid, board, wire, how):
    hid.plug(board).slowness = 1
    bus = open_bus("mcp2221:", BusOptions())
    for number in count():
        happened = spoil(hid, number, how)
        word = bytes([number, 0x12])
        wire.transfers.clear()
        try:
            bus.write(0x2C, b"\x28" + word)
            assert bus.read(0x2C, 0x28, 2) == word
        except api.BusError as error:
            assert "did not reply" in error.cause
        assert wire.writes == ([f"2C 28 {number:02X} 12"] if number else [])
        if not happened:
            break
        assert bus.read(0x2E, 0xB8, 2) == b"\x0a\x00"
        assert bus.probe(0x3C, 0, 2) is False
    assert number > 8


def test_the_mtp_command_goes_out_once_though_its_reply_is_lost(hid, board, wire, backlit):
    hid.plug(board)
    hid.meddle = lambda request, reply: [] if request[:7] == bytes.fromhex("90030058FE0080") else [reply]
    profile = write_profile("a.toml", "rtq4554", 'SLOPE_SEL = "256 ms"')
    result = backlit("mtp program --yes -b mcp2221:", profile)
    assert result.status == 0
    assert wire.writes.count(MTP_COMMAND) == 1
    assert board.observe().mtp_write_cycles == 1


def test_en_and_int_are_on_its_pins_and_the_others_are_left_alone(hid, board):
    adapter = hid.plug(board, wired=True)
    adapter.answer([0x60, 0, 0, 0, 0, 0, 0, 0x80, 0x00, 0x13, 0x11, 0x11])
    adapter.answer([0x50, 0, 1, 1])  # another program has set GP0
    connection = Connection.open(load_chip("rtq4554"), "mcp2221:?en=GP2,int=gp3")
    assert adapter.roles.hex(" ") == "10 13 10 08"
    assert Poller(connection).poll().interrupt is False
    write(connection, {"SLOPE_SEL": 1})
    connection.switch_power("cycle")
    assert connection.read_settings()["SLOPE_SEL"] != 1
    board.set({"string1": "open"})
    board.clock.sleep(3)
    assert Poller(connection).poll().interrupt is True
    connection.close()
    assert adapter.level(2) == 1


def test_monitoring_resumes_after_a_replug_but_not_on_another_adapter(hid, board):
    hid.plug(board, serial="A1")
    poller = Poller(Connection.open(load_chip("rtq4554"), "mcp2221:"))
    hid.adapters.clear()
    assert "unplugged" in poller.poll().error.cause
    stranger = hid.plug(new_board("rtq4554"), serial="B2")
    assert poller.poll().error and not stranger.requests
    hid.plug(board, serial="A1")
    assert poller.poll().error is None


def test_a_stuck_line_is_named(hid, board, backlit):
    hid.plug(board)
    bus = open_bus("mcp2221:", BusOptions())
    board.set({"bus": "stuck-sda"})
    with pytest.raises(api.BusError, match="SDA stuck low"):
        bus.read(0x2E, 0xB8, 2)
    assert "SDA stuck low" in backlit("dump -d rtq4554 -b mcp2221:").err
    board.set({"bus": "ok"})
    assert bus.read(0x2E, 0xB8, 2) == b"\x0a\x00"


def test_a_glitch_on_sda_between_transfers_spoils_nothing(hid, board):
    adapter = hid.plug(board)
    bus = open_bus("mcp2221:", BusOptions())
    assert bus.read(0x2E, 0xB8, 2) == b"\x0a\x00"
    adapter.saw_a_glitch = True
    assert bus.read(0x2E, 0xB8, 2) == b"\x0a\x00"


def test_an_engine_that_never_finishes_is_given_up_on(hid, board):
    adapter = hid.plug(board)
    bus = open_bus("mcp2221:", BusOptions())
    adapter.slowness = 10**6
    with pytest.raises(api.BusError, match="engine stopped"):
        bus.write(0x2C, b"\x28\x34\x12")
    assert [request[0] for request in adapter.requests].count(0x90) == 1


def test_adapters_are_listed_unopened_and_chosen_by_serial_number(hid, board, backlit):
    first = hid.plug(new_board("mpq3364"), serial="0001")
    second = hid.plug(board, serial="0002")
    assert {"mcp2221:0001", "mcp2221:0002"} <= set(backlit("buses").out.split())
    assert "Name one: mcp2221:0001 or mcp2221:0002" in backlit("dump -d rtq4554 -b mcp2221:").err
    assert not first.requests and not second.requests
    assert backlit("dump -d rtq4554 -b mcp2221:0002").status == 0 and not first.requests


def test_what_is_missing_is_said(hid, board, backlit, monkeypatch):
    def complaint():
        return backlit("dump -d rtq4554 -b mcp2221:").err

    assert "No MCP2221A was found" in complaint()
    Path("buses/i2c-7").mkdir(parents=True)
    Path("buses/i2c-7/name").write_text("MCP2221 usb-i2c bridge\n")
    assert "Use the bus /dev/i2c-7" in complaint()
    hid.plug(board)
    hid.may_open = False
    assert "does not open" in complaint()
    for name in ("hid", "hidraw"):
        monkeypatch.setitem(sys.modules, name, None)
    assert ("/dev/i2c-7" if sys.platform == "linux" else "hidapi does not load") in complaint()


@pytest.mark.parametrize("url", ["?clock=10k", "?en=AD4", "?en=GP1,int=GP1", "?speed=100k", "a/b"])
def test_a_wrong_url_is_refused(hid, board, backlit, url):
    adapter = hid.plug(board)
    assert backlit("dump -d rtq4554 -b", f"mcp2221:{url}").status == 2 and not adapter.requests
