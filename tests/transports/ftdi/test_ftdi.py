import errno
import sys

import pytest
from usb.core import USBError

import backlit as api
from backlit.bus.connection import Connection
from backlit.health.monitor import Poller
from tests.rig.bench import new_board
from transports.base import BusOptions
from transports.registry import open_bus

FTDI = "ftdi://ftdi:232h/1"
STATUS_READS = [(0x2C, at, 2) for at in (0x54, 0x56, 0x58)] + [(0x2E, at, 2) for at in (0xA4, 0xA6, 0xA8, 0xAA, 0xAC)]


class TestFtdi:
    def test_a_refused_write_is_not_repeated(self, usb, wire):
        adapter = usb.plug(new_board("rtq4554"))
        adapter.board.set({"bus": "lost-ack"})
        with pytest.raises(api.NoAnswer, match="AD1 and AD2"):
            open_bus(FTDI, BusOptions()).write(0x2C, b"\xfe\x00\x80")
        assert wire.writes == ["2C FE 00 80"]

    @pytest.mark.parametrize("round_trip", range(4))
    def test_a_late_reply_is_an_error_and_does_not_spoil_the_next_read(self, usb, round_trip):
        adapter = usb.plug(new_board("rtq4554"))
        bus = open_bus(FTDI, BusOptions())
        adapter.late_from = round_trip
        adapter.late_replies = 5
        with pytest.raises(api.BusError, match="late"):
            bus.read(0x2C, 0x40, 2)
        assert bus.read(0x2E, 0xB8, 2) == b"\x0a\x00"

    def test_a_probe_reads_nothing(self, usb, wire):
        usb.plug(new_board("mpq3364"))
        assert open_bus(FTDI, BusOptions()).probe(0x38, 3, 1)
        assert wire.transfers == []

    def test_the_latency_timer_is_low_and_a_setting(self, usb):
        adapter = usb.plug(new_board("rtq4554"))
        open_bus(FTDI, BusOptions())
        assert adapter.latency == 2
        open_bus(f"{FTDI}?latency=8", BusOptions())
        assert adapter.latency == 8

    def test_listing_opens_nothing_and_survives_an_unreadable_adapter(self, usb, backlit):
        locked = usb.plug(new_board("rtq4554"), serial="LOCKED")
        locked.open_error = USBError("Access denied", -3, errno.EACCES)
        good = usb.plug(new_board("rtq4554"), model="4232h", serial="GOOD")
        buses = {
            bus["url"]: bus["problem"] for bus in backlit("buses --json").json["buses"] if bus["url"].startswith("ftdi")
        }
        assert list(buses) == ["ftdi://ftdi:232h:1:2/1", "ftdi://ftdi:4232h:GOOD/1", "ftdi://ftdi:4232h:GOOD/2"]
        assert [bool(problem) for problem in buses.values()] == [True, False, False]
        assert good.detached == 0
        assert backlit("get DP_BRT -d rtq4554 -b ftdi://ftdi:4232h:GOOD/2").status == 0

    @pytest.mark.parametrize(
        ("trouble", "status", "words"),
        [
            ("absent", 3, "No such FTDI adapter"),
            ("no libusb", 3, "libusb was not found"),
            ("denied", 3, "Zadig" if sys.platform == "win32" else "udev rule"),
            ("wrong driver", 3, "Zadig"),
            ("no-answer", 3, "AD1 and AD2"),
            ("stuck-sda", 3, "stuck low"),
            ("two", 2, "2 FTDI adapters match"),
        ],
    )
    def test_each_failure_has_its_own_message(self, usb, backlit, trouble, status, words):
        adapters = [
            usb.plug(new_board("rtq4554"), serial=f"S{n}") for n in range({"absent": 0, "two": 2}.get(trouble, 1))
        ]
        usb.has_libusb = trouble != "no libusb"
        for adapter in adapters:
            adapter.open_error = {
                "denied": USBError("Access denied", -3, errno.EACCES),
                "wrong driver": NotImplementedError(),
            }.get(trouble)
            adapter.board.set({"bus": trouble} if "-" in trouble else {})
        outcome = backlit(f"dump -d rtq4554 -b {FTDI}")
        assert outcome.status == status, outcome.err
        assert words in outcome.err, outcome.err

    @pytest.mark.parametrize(
        "url",
        [
            "ftdi:///?",
            "ftdi://ftdi:232h",
            f"{FTDI}?",
            f"{FTDI}?clock=1MHz",
            f"{FTDI}?clok=1",
            f"{FTDI}?en=AD1",
            f"{FTDI}?en=AD4,int=AD4",
            f"{FTDI}?latency=0",
            "ftdi://ftdi:232h/2",
        ],
    )
    def test_a_bad_url_is_bad_usage(self, usb, backlit, url):
        usb.plug(new_board("rtq4554"))
        assert backlit(f"dump -d rtq4554 -b {url}").status == 2

    def test_polling_resumes_on_a_replugged_adapter(self, usb, wire):
        board = new_board("rtq4554")
        usb.plug(board)
        poller = Poller(Connection.open(board.chip, FTDI))
        usb.adapters.clear()
        assert "unplugged" in poller.poll().error.cause
        assert "No such FTDI adapter" in poller.poll().error.cause
        usb.plug(board)
        assert poller.poll().state == "NORMAL"
        assert wire.writes == []

    @pytest.mark.parametrize("others", [0, 1])
    @pytest.mark.parametrize("by_address", [False, True])
    def test_an_adapter_with_no_serial_number_comes_back_too(self, usb, backlit, others, by_address):
        board = new_board("rtq4554")
        ours = usb.plug(board, serial="", socket=(1, 3))
        for _ in range(others):
            usb.plug(new_board("mpq3364"), serial="", socket=(2,))
        listed = next(bus["url"] for bus in backlit("buses --json").json["buses"] if bus["url"].startswith("ftdi"))
        assert listed == ("ftdi://ftdi:232h:1-1.3/1" if others else FTDI)
        poller = Poller(Connection.open(board.chip, "ftdi://ftdi:232h:1:2/1" if by_address else listed))
        usb.adapters.remove(ours)
        assert poller.poll().error and "No such FTDI adapter" in poller.poll().error.cause
        usb.plug(board, serial="", socket=(1, 3) if others else (4,))
        assert poller.poll().state == "NORMAL"

    def test_a_lack_of_permission_shows_without_a_serial_number(self, usb, backlit):
        usb.plug(new_board("rtq4554"), serial="").open_error = USBError("Access denied", -3, errno.EACCES)
        (listed,) = (bus for bus in backlit("buses --json").json["buses"] if bus["url"].startswith("ftdi"))
        assert listed["problem"]

    def test_an_adapter_that_another_program_has_claimed_is_sent_nothing(self, usb, backlit):
        adapter = usb.plug(new_board("rtq4554"))
        adapter.is_claimed_elsewhere = True
        outcome = backlit(f"dump -d rtq4554 -b {FTDI}?en=AD4")
        assert outcome.status == 3
        assert "in use by another program" in outcome.err
        assert adapter.requests == 0
        assert adapter.detached == 0

    def test_spare_pins_are_left_alone_unless_asked_for(self, usb):
        adapter = usb.plug(new_board("rtq4554"), wired=True)
        Connection.open(adapter.board.chip, FTDI).read_all()
        assert not any(direction & 0xF8 for *_, direction in adapter.edges)

    def test_en_holds_through_transfers_and_int_is_sensed(self, usb):
        adapter = usb.plug(new_board("rtq4554"), wired=True)
        connection = Connection.open(adapter.board.chip, f"{FTDI}?en=AD4&int=AD5", clock=adapter.board.clock)
        poller = Poller(connection)
        assert poller.poll().interrupt is False
        assert all(pins & 0x10 for _, _, pins, direction in adapter.edges if direction & 0x10), "EN must not glitch low"
        adapter.board.set({"temperature": 170})
        assert poller.poll().interrupt is True
        connection.transport.set_enable(False)
        connection.clock.sleep(1)
        assert poller.poll().error and poller.poll().error
        assert adapter.board.observe().phase == "off"


@pytest.mark.parametrize("model", ["232h", "2232h"])
class TestBatchedReads:
    @pytest.mark.parametrize("query", ["clock=100k", "clock=400k,en=AD4"])
    def test_the_wire_and_the_pins_equal_the_stock_path(self, usb, model, query):
        adapter = usb.plug(new_board("rtq4554"), model=model)
        bus = open_bus(f"ftdi://ftdi:{model}/1?{query}", BusOptions())
        bus.read(*STATUS_READS[0])  # so that both runs start from the same pins
        runs = []
        for read in (lambda: [bus.read(*one) for one in STATUS_READS], lambda: bus.read_many(STATUS_READS)):
            adapter.edges = []
            adapter.round_trips = 0
            runs.append((read(), adapter.edges, adapter.round_trips))
        assert runs[0][:2] == runs[1][:2]
        assert runs[0][2] == 40
        assert runs[1][2] == 1

    def test_a_batch_follows_a_change_of_en(self, usb, model):
        adapter = usb.plug(new_board("rtq4554"), model=model)
        bus = open_bus(f"ftdi://ftdi:{model}/1?en=AD4", BusOptions())
        bus.read_many(STATUS_READS)
        bus.set_enable(False)
        adapter.edges = []
        bus.read_many(STATUS_READS)
        assert {pins & 0x10 for _, _, pins, _ in adapter.edges} == {0}

    def test_every_acknowledge_is_checked(self, usb, model):
        adapter = usb.plug(new_board("rtq4554"), model=model)
        bus = open_bus(f"ftdi://ftdi:{model}/1", BusOptions())
        for withheld in range(3 * len(STATUS_READS)):
            adapter.target.refused_acknowledge = withheld
            with pytest.raises(api.NoAnswer):
                bus.read_many(STATUS_READS)

    def test_a_batch_that_disagrees_is_given_up_with_a_note(self, usb, backlit, model):
        usb.plug(new_board("rtq4554"), model=model).corrupts_batches = True
        outcome = backlit(f"dump --json -d rtq4554 -b ftdi://ftdi:{model}/1")
        assert "Batched reads differ" in outcome.err
        assert outcome.json["registers"]["0x2B8"] == 0x000A

    def test_a_read_that_clears_stays_on_the_stock_path(self, usb, model):
        adapter = usb.plug(new_board("mpq3364"), model=model)
        connection = Connection.open(adapter.board.chip, f"ftdi://ftdi:{model}/1")
        adapter.round_trips = 0
        connection.read_all()
        assert adapter.round_trips == 5 + 1
