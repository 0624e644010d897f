"""FTDI's Windows driver, on a compiled stand-in for its library."""

import ctypes
import importlib.util
import runpy
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace

import pytest

import backlit as api
from backlit.bus.connection import Connection
from backlit.health.monitor import Poller
from devices.description.catalog import load_chip
from support.clock import Clock, SteppedClock
from tests.rig.adapters.d2xx import StockDriver
from tests.rig.bench import MTP_COMMAND, new_board, write_profile
from transports.base import BusOptions
from transports.ftdi.d2xx import PROTOTYPES
from transports.registry import list_buses, open_bus

URL = "ftdi://ftdi:232h/1"


@pytest.fixture
def driver(monkeypatch):
    return StockDriver(monkeypatch)


def listed():
    return [(bus.url, bus.problem) for bus in list_buses() if bus.url.startswith("ftdi")]


def on_windows(kind):
    """What passes in a call: there a long has 32 bits."""
    if kind in (ctypes.c_void_p, ctypes.c_char_p):
        return "pointer"
    if hasattr(kind, "contents"):
        return f"pointer to {on_windows(kind._type_)}"
    return {"B": "8 bits", "H": "16 bits", "I": "32 bits", "L": "32 bits"}[kind._type_]


def test_the_prototypes_agree_with_the_ftd2xx_package(driver, monkeypatch):
    class Library:
        def __init__(self, *name):
            self._functions = defaultdict(SimpleNamespace)

        def __getattr__(self, name):
            return self._functions[name]

    monkeypatch.setattr(ctypes, "WinDLL", Library, raising=False)
    theirs = runpy.run_path(str(Path(importlib.util.find_spec("ftd2xx").origin).with_name("_ftd2xx.py")))
    for name, arguments in PROTOTYPES.items():
        assert [*map(on_windows, arguments)] == [*map(on_windows, theirs[name].argtypes)], name
        assert on_windows(theirs[name].restype) == "32 bits"


def test_a_poll_is_one_round_trip(driver):
    (port,) = driver.plug(new_board("rtq4554"))
    poller = Poller(Connection.open(load_chip("rtq4554"), URL, clock=SteppedClock()))
    poller.poll()
    port.adapter.round_trips = 0
    assert poller.poll().state == "NORMAL"
    assert port.adapter.round_trips == 1


def test_nothing_waits_for_a_reply_that_is_not_due(driver, backlit):
    (port,) = driver.plug(new_board("rtq4554", Clock()), wired=True)
    profile = write_profile("a.toml", "rtq4554", 'SLOPE_SEL = "256 ms"')
    for command in ("scan", "set DP_BRT=100", f"mtp program {profile} --yes --power-cycle"):
        assert backlit(f"{command} -d rtq4554 -b {URL}?batch=off,en=AD4").status == 0
    assert port.adapter.round_trips > 500
    assert port.adapter.waits == 0


def test_the_engine_is_started_as_an_135_asks(driver):
    clock = SteppedClock(0)
    (port,) = driver.plug(new_board("rtq4554"), clock=clock)
    port.stale = b"\x00\xfa\x01 login: "
    bus = open_bus(URL, BusOptions(clock=clock))
    assert (port.flow_control, port.transfer_size, port.early_writes) == (0x0100, 65536, 0)
    assert bus.read(0x2E, 0xB8, 2) == b"\x0a\x00"


def test_an_engine_that_does_not_start_is_not_used(driver, backlit):
    (port,) = driver.plug(new_board("rtq4554"))
    port.adapter.late_replies = 1000
    assert "serial engine does not answer" in backlit(f"dump -d rtq4554 -b {URL}").err
    assert not port.adapter.edges and not driver.opened


@pytest.mark.parametrize("through", ["D2XX", "libusb"])
def test_an_ft2232d_is_named_and_never_opened(driver, usb, backlit, through):
    board = new_board("rtq4554")
    adapter = driver.plug(board, model="2232d")[0].adapter if through == "D2XX" else usb.plug(board, model="2232d")
    assert "FT2232C or D, port A" in backlit("buses").out
    assert "FT2232C or D lacks the three-phase clock" in backlit("dump -d rtq4554 -b ftdi://ftdi:2232h/1").err
    assert "OpenEx" not in driver.calls and adapter.requests == 0


def test_listing_opens_nothing_and_gives_the_same_urls_as_libusb(driver, usb):
    driver.plug(None, serial="FT1")
    driver.plug(None, location=0x22, model="4232h", serial="FT2")
    through_d2xx = listed()
    assert "OpenEx" not in driver.calls
    driver.ports.clear()
    usb.plug(new_board("rtq4554"), serial="FT1")
    usb.plug(new_board("rtq4554"), model="4232h", serial="FT2")
    assert through_d2xx == listed() and len(through_d2xx) == 3


def test_libusb_keeps_the_adapters_that_were_given_its_driver(driver, usb):
    driver.plug(new_board("rtq4554"), serial="STOCK")
    usb.plug(new_board("rtq4554"), serial="STOCK").open_error = NotImplementedError("Operation not supported")
    usb.plug(new_board("mpq3364"), serial="ZADIG")
    assert listed() == [("ftdi://ftdi:232h:STOCK/1", ""), ("ftdi://ftdi:232h:ZADIG/1", "")]
    assert open_bus("ftdi://ftdi:232h:STOCK/1", BusOptions()).read(0x2E, 0xB8, 2) == b"\x0a\x00"
    assert open_bus("ftdi://ftdi:232h:ZADIG/1", BusOptions()).read(0x38, 3, 1) == b"\x67"


def test_one_port_on_each_driver_goes_through_libusb(driver, usb):
    driver.ports.remove(driver.plug(None, model="2232h")[0])
    usb.plug(new_board("mpq3364"), model="2232h")
    assert open_bus("ftdi://ftdi:2232h/1", BusOptions()).read(0x38, 3, 1) == b"\x67"


def test_it_needs_no_libusb_and_an_adapter_with_no_driver_is_named(driver, usb):
    usb.plug(new_board("rtq4554"), model="2232h").open_error = NotImplementedError("Operation not supported")
    assert "Let Windows Update install FTDI's driver" in listed()[0][1]
    usb.has_libusb = False
    driver.plug(None)
    assert listed() == [("ftdi://ftdi:232h:FT1/1", "")]


@pytest.mark.parametrize("model", ["232h", "2232h"])
@pytest.mark.parametrize("location", [0x21, 0])
def test_an_adapter_with_no_serial_number_opens(driver, model, location):
    driver.plug(new_board("mpq3364"), location, model=model, serial="")
    bus = open_bus(listed()[-1][0], BusOptions())
    assert bus.read(0x38, 3, 1) == b"\x67" and list(driver.opened.values()) == driver.ports[-1:]
    bus.close()
    assert not driver.opened


@pytest.mark.parametrize("model", ["232h", "2232h"])
def test_a_port_that_another_program_has_is_sent_nothing(driver, backlit, model):
    driver.plug(new_board("rtq4554"), model=model)[0].is_open_elsewhere = True
    assert "in use by another" in backlit(f"dump -d rtq4554 -b ftdi://ftdi:{model}/1").err
    assert set(driver.calls) <= {"CreateDeviceInfoList", "GetDeviceInfoDetail"}


def test_monitoring_resumes_after_a_replug(driver):
    driver.plug(board := new_board("rtq4554"))
    poller = Poller(Connection.open(load_chip("rtq4554"), f"{URL}?latency=1"))
    driver.ports.clear()
    assert "unplugged" in poller.poll().error.cause
    driver.plug(board, location=0x35)
    assert poller.poll().error is None and len(driver.opened) == 1


def test_a_late_reply_is_not_taken_for_the_next(driver):
    (port,) = driver.plug(new_board("rtq4554"))
    bus = open_bus(URL, BusOptions())
    port.adapter.late_replies = 50
    with pytest.raises(api.BusError, match="late"):
        bus.read_many([(0x2C, 0x28, 2), (0x2D, 0xC2, 2)])
    port.adapter.late_replies = 0
    assert bus.read(0x2E, 0xB8, 2) == b"\x0a\x00"


def test_mtp_is_programmed_and_proved_through_en(driver, wire, backlit):
    driver.plug(board := new_board("rtq4554", Clock()), wired=True)
    profile = write_profile("a.toml", "rtq4554", 'SLOPE_SEL = "256 ms"')
    assert backlit(f"mtp program --yes -b {URL}?en=AD4,int=AD5", profile).status == 0
    assert wire.writes.count(MTP_COMMAND) == 1
    assert board.observe().mtp_write_cycles == 1
