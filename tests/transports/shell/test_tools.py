"""What the board has, and what it lacks."""

import errno

import pytest

import backlit as api
from backlit.bus.connection import Connection
from backlit.health.monitor import Poller
from devices.description.catalog import load_chip
from support.clock import SteppedClock
from tests.rig.bench import BUS_CHIPS, MTP_COMMAND, write_profile
from tests.rig.remote.board import write_program
from transports.base import BusOptions
from transports.registry import open_bus
from transports.shell.channel import ClientChannel

pytestmark = pytest.mark.slow

ALL_TOOLS = ["i2c-tools", "busybox", "newer toybox"]


@pytest.mark.parametrize(("tools", "name"), [*zip(ALL_TOOLS, ["i2c-tools", "BusyBox", "toybox"], strict=True)])
def test_the_tools_are_found_and_send_the_right_bytes(remote, backlit, tools, name):
    board, way = remote("pipe", tools)
    bus = open_bus(way.url, BusOptions())
    bus.close()
    assert bus.adapter == f"i2c@30a30000 display, through the board's {name}"
    assert board.transfers == []
    assert backlit(f"set LED_CURRENT=0x123 -d rtq4554 -b {way.url}").status == 0
    assert board.writes == ["2D C2 23 01"]


@pytest.mark.parametrize("tools", ALL_TOOLS)
def test_every_adapters_way_of_saying_no_answer(remote, tools):
    board, way = remote("pipe", tools)
    bus = open_bus(way.url, BusOptions())
    for board.no_answer in (errno.ENXIO, errno.EREMOTEIO, errno.ENODEV, errno.EIO, errno.ETIMEDOUT):
        assert not bus.probe(0x3C, 0, 2) and not bus.probe(0x38, 0, 1)
        with pytest.raises(api.NoAnswer):
            bus.write(0x3C, b"\0\0\0")
    assert ("hold the clock low" in str(bus.last_silence)) == (tools != "i2c-tools"), "only they give no reason"
    bus.close()


@pytest.mark.parametrize("tools", ALL_TOOLS)
def test_a_kernel_drivers_address_needs_force(remote, backlit, tools):
    board, way = remote("pipe", tools)
    board.owned = {0x2C, 0x2D, 0x2E}
    command = f"set LED_CURRENT=0x123 -d rtq4554 -b {way.url}"
    assert "A kernel driver owns address 0x2C" in backlit(command).err
    assert not [text for _, text in board.transfers if text.startswith("2")]
    assert backlit(f"{command} --force").status == 0 and board.writes == ["2D C2 23 01"]


def test_an_old_toybox_serves_a_chip_of_bytes(remote, backlit):
    board, way = remote("pipe", "toybox", "mksh", chip="mpq3364")
    assert "mpq3364" in backlit(f"scan -b {way.url}").out
    assert backlit(f"set FSW=2.2MHz -d mpq3364 -b {way.url}").status == 0
    assert board.writes == ["38 01 38"]


def test_an_old_toybox_never_guesses_a_word_and_a_pushed_busybox_mends_that(remote, backlit):
    board, way = remote("pipe", "toybox", "mksh")
    for command in ("dump -d rtq4554", "dump -d rtq4554 -a 0x2C", "scan"):
        assert "too old to read a 16-bit register. Copy a static BusyBox" in backlit(f"{command} -b {way.url}").err
    (board.folder / "busybox-armv8l").symlink_to("/run/kit/bin/busybox")
    for tools in ("/run/board/busybox-armv8l", "/run/kit/bin", "/run/tools/"):
        assert backlit(f"get DEVICE_INFO -d rtq4554 -b {way.url}?tools={tools}").status == 0


def test_toybox_and_a_high_bus(remote, backlit):
    board, _ = remote("pipe", "newer toybox")
    board.add_bus(64, "mux channel")
    assert "refuses buses above 63" in backlit("dump -d rtq4554 -b ssh://board/dev/i2c-64").err


def test_no_tools_and_tools_is_no_way_to_run_a_program(remote, backlit):
    board, way = remote("pipe", "none")
    assert "The board has no I2C tools" in backlit(f"dump -d rtq4554 -b {way.url}").err
    write_program(board.folder / "other", "#!/bin/sh\n: >/run/board/it-ran\n")
    assert "no i2cget and i2cset" in backlit(f"dump -d rtq4554 -b {way.url}?tools=/run/board/other").err
    assert not (board.folder / "it-ran").exists()


def test_a_tool_that_prints_too_little_gives_no_value(remote, backlit):
    board, way = remote("pipe")
    write_program(board.folder / "bin/i2cget", '#!/bin/sh\n[ "$1" = --help ] && echo I2CBUS || echo 0x0a\n')
    assert "printed something other" in backlit(f"dump -d rtq4554 -b {way.url}").err


@pytest.mark.parametrize("helper", [("sudo", "-n"), ("su", "0")])
def test_root_is_taken_where_it_is_free(remote, backlit, helper):
    board, way = remote("pipe", as_guest=True)
    command = f"get DEVICE_INFO -d rtq4554 -b {way.url}"
    assert "/dev/i2c-1 needs root" in backlit(command).err
    board.allow_root_by(*helper)
    assert backlit(command).status == 0


def test_the_boards_buses_are_named(remote, backlit):
    board, _ = remote("pipe")
    names = "Its buses are 0 (i2c@30a20000 power), 1 (i2c@30a30000 display)."
    assert names in backlit("dump -d rtq4554 -b ssh://board/dev/i2c-5").err
    assert backlit("buses ssh://me@board --json").json["buses"][1] == {
        "url": "ssh://me@board/dev/i2c-1",
        "description": "i2c@30a30000 display",
        "problem": "",
    }
    assert not board.transfers
    for node in (board.folder / "dev").iterdir():
        node.unlink()
    assert "modprobe i2c-dev" in backlit("buses ssh://board").err


@pytest.mark.parametrize("chip", BUS_CHIPS)
def test_a_poll_is_one_round_trip(remote, monkeypatch, chip):
    _, way = remote("pipe", chip=chip)
    connection = Connection.open(load_chip(chip), way.url, clock=SteppedClock())
    poller = Poller(connection)
    lines = []
    send = ClientChannel.send
    monkeypatch.setattr(ClientChannel, "send", lambda channel, line: lines.append(line) or send(channel, line))
    assert [poller.poll().error for _ in range(3)] == [None] * 3
    connection.close()
    assert len(lines) == 3


def test_mtp_on_a_board_whose_bus_is_a_cp2112_needs_force(remote, backlit):
    board, way = remote("pipe")
    board.add_bus(1, "CP2112 SMBus Bridge on hidraw0")
    result = backlit(f"mtp program --yes -b {way.url}", write_profile("a.toml", "rtq4554", 'SLOPE_SEL = "256 ms"'))
    assert "CP2112" in result.out + result.err and MTP_COMMAND not in board.writes


def test_a_fault_is_kept_though_the_batch_that_cleared_it_fails_later(remote, wire):
    board, way = remote("pipe", chip="mpq3364")
    connection = Connection.open(load_chip("mpq3364"), way.url)
    board.chip.set({"temperature": 180})
    connection.clock.sleep(1)

    def go_silent(chip, kind, text):
        if wire.reads[-1] == "38 02":
            raise api.NoAnswer("gone")

    wire.before = go_silent
    sample = Poller(connection).poll()
    connection.close()
    assert isinstance(sample.error, api.NoAnswer) and sample.consumed == ("FT_OTP",)


def test_a_stuck_line_is_not_taken_for_no_faults(remote):
    board, way = remote("pipe", chip="mpq3364")
    connection = Connection.open(load_chip("mpq3364"), way.url)
    board.chip.set({"bus": "stuck-sda"})
    sample = Poller(connection).poll()
    connection.close()
    assert "reads as zero" in sample.error.cause
