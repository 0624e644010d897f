"""What every transport must do. A subclass supplies `rig`: a bus with an RTQ4554 at 0x2C, and a way round the product.

Nothing here needs more of the chip than plain memory, so that a kernel's i2c-stub can stand in for it.
"""

import contextlib

import pytest

import backlit
from transports.base import BusOptions
from transports.registry import open_bus


class Rig:
    """The way round the product to a simulated board."""

    def __init__(self, url, board):
        self.url = url
        self._board = board

    @classmethod
    def around(cls, url, board):
        return cls(url, lambda: contextlib.nullcontext(board))

    def poke(self, address, register, word):
        with self._board() as board:
            board.write(address, bytes([register]) + word.to_bytes(2, "little"))

    def peek(self, address, register):
        with self._board() as board:
            return int.from_bytes(board.read(address, register, 2), "little")


class TransportContract:
    @pytest.fixture
    def bus(self, rig):
        transport = open_bus(rig.url, BusOptions())
        yield transport
        transport.close()

    def test_a_read_gives_the_bytes_in_wire_order(self, rig, bus):
        rig.poke(0x2C, 0x28, 0x1234)
        assert bus.read(0x2C, 0x28, 2) == b"\x34\x12"

    def test_a_write_sends_the_bytes_in_wire_order(self, rig, bus):
        bus.write(0x2C, b"\x28\xcd\xab")
        assert rig.peek(0x2C, 0x28) == 0xABCD

    def test_a_single_byte_can_be_read(self, bus):
        assert bus.read(0x2E, 0xB8, 1) == b"\x0a"

    def test_several_reads_equal_single_ones(self, rig, bus):
        rig.poke(0x2D, 0xC2, 0x0567)
        assert bus.read_many([(0x2E, 0xB8, 2), (0x2D, 0xC2, 2), (0x2E, 0xB8, 1)]) == [b"\x0a\x00", b"\x67\x05", b"\x0a"]

    def test_an_absent_address_gives_no_answer_and_the_bus_goes_on(self, bus):
        for transfer in (
            lambda: bus.read(0x3C, 0, 2),
            lambda: bus.write(0x3C, b"\0\0\0"),
            lambda: bus.read_many([(0x2C, 0x28, 2), (0x3C, 0, 2)]),
        ):
            with pytest.raises(backlit.NoAnswer, match="0x3C"):
                transfer()
            assert bus.read(0x2E, 0xB8, 2) == b"\x0a\x00"

    def test_a_probe_tells_present_from_absent(self, bus):
        assert bus.probe(0x2C, 0x20, 2) is True
        assert bus.probe(0x3C, 0x20, 2) is False

    def test_it_works_again_after_reopening(self, bus):
        bus.reopen()
        assert bus.read(0x2E, 0xB8, 2) == b"\x0a\x00"

    def test_closing_twice_is_harmless(self, rig, bus):
        bus.close()
        bus.close()
        assert rig.peek(0x2E, 0xB8) == 0x000A

    def test_a_field_is_set_by_name_on_every_page(self, rig):
        for place in ((0x2C, 0x40, 0x00B0), (0x2D, 0xC2, 0x0FFF), (0x2E, 0xAE, 0x000A)):
            rig.poke(*place)
        with backlit.connect("rtq4554", rig.url) as chip:
            chip.set(SLOPE_SEL="256 ms", LED_CURRENT=0x123, BST_FREQ_SEL="2.2 MHz")
            assert chip.address == 0x2C
        assert [rig.peek(0x2C, 0x40), rig.peek(0x2D, 0xC2), rig.peek(0x2E, 0xAE)] == [0x0090, 0x0123, 0x003A]
