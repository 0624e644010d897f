"""Finding a chip's address, and telling a part from a dead bus."""

import contextlib
from pathlib import Path

import pytest

import backlit as api
from backlit.bus.addresses import check_address, parse_address
from backlit.bus.identity import identify, identity_registers, is_lively, shows_byte_order, shows_identity
from backlit.bus.scanning import answers, find_address, scan
from devices.description.catalog import load_chip
from support.clock import SteppedClock
from tests.rig.troubled import MPQ, RTQ, Adapter
from transports.base import AddressInUse


@pytest.mark.parametrize(
    ("words", "is_shown"),
    [({3: MPQ.registers[3].reset}, True), ({3: 0x55}, False), ({3: 0}, False), ({}, False)],
)
def test_only_the_whole_identity_proves_a_batch(words, is_shown):
    assert shows_identity(MPQ, words) == is_shown


class TestAddresses:
    @pytest.mark.parametrize(
        ("text", "address"),
        [("0x2C", 44), ("2Ch", 44), ("2C", 44), ("44", 44), (" Auto", None), (" ", None), (None, None)],
    )
    def test_spellings(self, text, address):
        assert parse_address(text) == address

    def test_the_range_leaves_room_for_every_page(self):
        for chip, address in ((RTQ, 0x03), (RTQ, 0x75), (MPQ, 0x77)):
            check_address(chip, address)
        for chip, address, words in (
            (RTQ, 0x02, "0x03 to 0x75"),
            (RTQ, 0x76, "0x75"),
            (MPQ, 0x78, "0x77"),
            (RTQ, 0x79, "use 0x3C"),
        ):
            with pytest.raises(api.InputError, match=words):
                check_address(chip, address)

    def test_a_scan_says_what_it_cannot_tell(self):
        adapter = Adapter("lp8866s", batches=False)
        chips = [load_chip(name) for name in ("lp8866s", "lpq3336", "rtq4554")]

        def others(reads):
            if reads[0][0] == 0x3C:
                raise AddressInUse("Owned.")
            return [b"\x55\x55"] if reads[0][0] == 0x2C else None

        adapter.trouble = others
        assert [(one.address, len(one.chips), one.remark) for one in scan(adapter, chips, SteppedClock())] == [
            (0x2A, 2, "nothing on the bus tells these apart"),
            (0x2C, 0, "answers, but is no known chip"),
            (0x3C, 0, "owned by a kernel driver"),
        ]
        assert scan(adapter, chips[:1], SteppedClock())[0].remark == ""
        adapter.trouble = lambda reads: [b"\0\0"]
        with pytest.raises(api.BusError, match="Every address answers"):
            scan(adapter, chips, SteppedClock())


def test_a_probe_asks_the_first_page_for_a_whole_register():
    asked = []
    adapter = Adapter("rtq4554", batches=False)
    adapter.trouble = lambda reads: asked.extend(reads)
    assert answers(adapter, [RTQ], 0x2C) and not answers(adapter, [RTQ], 0x3C, [MPQ])
    first = next(
        register.address for register in [*identity_registers(RTQ), *RTQ.registers.values()] if register.address < 0x100
    )
    assert asked[0] == (0x2C, first, 2) and asked[-1] == (0x3C, first, 2)


class TestFindingTheAddress:
    def find(self, replies):
        """`replies` has what each of the MPQ3364's three addresses gives: a byte, an error, or None for no answer."""
        adapter = Adapter("mpq3364", batches=False)

        def reply(reads):
            given = replies[reads[0][0] - 0x38]
            if not isinstance(given, bytes):
                raise given or api.NoAnswer("No.")
            return [given]

        adapter.trouble = reply
        return find_address(adapter, MPQ, SteppedClock())

    def test_exactly_one_must_answer(self):
        assert self.find([None, None, b"g"]) == 0x3A

    @pytest.mark.parametrize(
        ("replies", "words"),
        [
            ([None] * 3, "No answer from the MPQ3364 at 0x38, 0x39, 0x3A"),
            ([AddressInUse("Owned."), None, None], "Owned"),
            ([AddressInUse("Owned."), b"g", None], "More than one address answers: 0x38, 0x39"),
            ([b"\0", b"\0", None], "More than one"),
            ([b"\0", b"\0", b"g"], "More than one"),
            ([b"\0"] * 3, "Every address answers"),
        ],
    )
    def test_anything_else_is_explained(self, replies, words):
        with pytest.raises(api.BusError, match=words):
            self.find(replies)


@pytest.mark.parametrize(
    ("reset", "byte", "is_dead"), [(0, 0, False), (1, 0, True), (0xFF, 0xFF, False), (0xFE, 0xFF, True), (1, 1, False)]
)
def test_a_chip_whose_registers_reset_to_all_zeros_or_ones_is_not_taken_for_a_dead_bus(reset, byte, is_dead):
    lines = ["format = 2", 'id = "x"', 'name = "X"', "bus = { addresses = [0x20], register_bits = 8 }"]
    Path("x.toml").write_text("\n".join([*lines, f"registers.R = {{ address = 0, reset = {reset} }}"]))
    adapter = Adapter("x.toml", batches=False)
    adapter.trouble = lambda reads: [bytes([byte])]
    link = adapter.connect().link
    with pytest.raises(api.BusError) if is_dead else contextlib.nullcontext():
        identify(link)
    assert is_lively(link) == (byte == 1)
    assert shows_byte_order(link) is False
