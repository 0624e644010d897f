"""Cut the link at every byte of a write, both ways. The chip gets that write whole and once, or not at all."""

from itertools import count

import pytest

import backlit as api
from backlit.bus.gate import WriteInterrupted
from tests.rig.bench import MTP_COMMAND, write_profile
from tests.rig.remote.ways import wait_until
from transports.base import BusOptions, ReplyLost
from transports.registry import open_bus
from transports.shell import session
from transports.shell.channel import ClientChannel

pytestmark = pytest.mark.slow

WRITE = b"\x28\x34\x12"
ON_THE_WIRE = "2C 28 34 12"
SEND = ClientChannel.send


def cut_writes(monkeypatch, sent=None, received=None):
    """End the link after this many bytes of each write's line, or of its reply. Returns what was left out."""
    left_out = []

    def send(channel, line):
        if "; _w" not in line or "()" in line:
            return SEND(channel, line)
        whole = f"{line}\n".encode()
        channel._process.stdin.write(whole[:sent])
        channel._process.stdin.close()
        channel._process.wait()  # the board's shell has done whatever it will with that
        if sent is not None:
            left_out.append(whole[sent:])
            return None
        reply = b"".join(iter(channel._output.get, b""))
        left_out.append(reply.rstrip()[received:])
        channel._output.put(reply[:received] or b" ")
        return channel._output.put(b"")

    monkeypatch.setattr(ClientChannel, "send", send)
    return left_out


@pytest.mark.parametrize("direction", ["sent", "received"])
def test_a_pipe_cut_at_every_byte(remote, monkeypatch, direction):
    board, way = remote("pipe")
    bus = open_bus(way.url, BusOptions())
    for place in count():
        left_out = cut_writes(monkeypatch, **{direction: place})
        board.transfers.clear()
        bus.reopen()
        try:
            bus.write(0x2C, WRITE)
        except ReplyLost:
            assert board.writes == ([ON_THE_WIRE] if direction == "received" else [])
        else:
            assert board.writes == [ON_THE_WIRE]
            assert left_out == [b""]
            break
    assert place > 30


def test_a_console_line_cut_or_damaged_at_every_byte(remote, monkeypatch):
    monkeypatch.setattr(session, "REMINDER_TIME", 0.01)
    board, console = remote("console", "busybox", "ash")
    bus = open_bus(console.url, BusOptions())
    damages = {
        "cut, and then Enter": lambda line, at: line[:at] + b"\n",
        "a byte lost": lambda line, at: line[:at] + line[at + 1 :],
        "a bit flipped": lambda line, at: line[:at] + bytes([line[at] ^ 1]) + line[at + 1 :],
    }
    bus.write(0x2C, WRITE)
    length = len(next(line for line in console.sent.splitlines() if b"_w2 2c" in line))
    for name, damage in damages.items():
        for at in range(length):
            console.outward = lambda data, damage=damage, at=at: b"".join(
                damage(line, at) if b"_w2 2c" in line else line for line in data.splitlines(keepends=True)
            )
            board.transfers.clear()
            with pytest.raises(api.BusError, match="was not run"):
                bus.write(0x2C, WRITE)
            assert board.writes == [], (name, at)
    assert length > 60 and bus.read(0x2E, 0xB8, 2) == b"\x0a\x00"
    bus.close()


def test_a_console_reply_damaged_at_every_byte_is_shown_again_and_not_run_again(remote, monkeypatch):
    monkeypatch.setattr(session, "REMINDER_TIME", 0.02)
    board, console = remote("console", "busybox", "ash")
    bus = open_bus(console.url, BusOptions())
    bus.write(0x2C, WRITE)

    def spoiler(at, junk):
        position = None

        def spoil(data):
            nonlocal position
            if position is None and b"<" in data:
                position = -data.index(b"<")
            if position is None:
                return data
            here = at - position
            position = position + len(data)
            return data[:here] + junk + data[here + 1 :] if 0 <= here < len(data) else data

        return spoil

    for at in range(50):
        for junk in (b"", b"7", b"usb 1-1: new device 0xdead\r\n"):
            board.transfers.clear()
            console.inward = spoiler(at, junk)
            assert bus.read(0x2C, 0x28, 2) == WRITE[1:]
            console.inward = spoiler(at, junk)
            bus.write(0x2C, WRITE)
            assert board.transfers == [("read", "2C 28"), ("write", ON_THE_WIRE)]
    bus.close()


def test_a_lost_reply_means_possibly_written_even_if_the_old_value_reads_back(remote, monkeypatch):
    board, way = remote("pipe")
    with api.connect("rtq4554", way.url) as chip:
        cut_writes(monkeypatch, sent=20)
        with pytest.raises(WriteInterrupted, match="Possibly written: LED_CURRENT"):
            chip.set(LED_CURRENT=0x123)
        cut_writes(monkeypatch, received=0)
        chip.set(LED_CURRENT=0x123)  # the read-back, through a new shell, decides
    assert board.writes == ["2D C2 23 01"]


def test_a_write_that_arrives_after_we_gave_up_is_not_made(remote, monkeypatch):
    board, console = remote("console")
    bus = open_bus(console.url, BusOptions())
    held = []
    console.outward = lambda data: held.append(data) or b""
    monkeypatch.setattr(session, "REPLY_TIME", 0.1)
    with pytest.raises(ReplyLost):
        bus.write(0x2C, WRITE)
    console.type(held[0])
    wait_until(lambda: b":99 " in console.received)
    assert not board.writes


def test_the_server_dies_as_the_mtp_command_arrives(remote, backlit):
    board, way = remote("ssh")
    profile = write_profile("a.toml", "rtq4554", 'SLOPE_SEL = "256 ms"')
    board.after_write = lambda: board.writes[-1] == MTP_COMMAND and way.power_off()
    assert backlit(f"mtp program --yes --json -b {way.url}", profile).json["result"] == "unknown"
    way.boot()
    assert backlit(f"mtp verify --json -b {way.url}", profile).json["result"] == "verified"
    assert board.writes.count(MTP_COMMAND) == 1
    assert board.chip.observe().mtp_write_cycles == 1


def test_a_lost_reply_to_a_read_that_clears_is_owned_up_to(remote, backlit):
    board, way = remote("ssh", chip="mpq3364")
    read = board.chip.read

    def read_and_die(address, register, length):
        if register == 2:
            way.power_off()
        return read(address, register, length)

    board.chip.read = read_and_die
    result = backlit(f"faults -d mpq3364 -b {way.url}")
    assert result.status == 3 and "A fault may have gone with it" in result.err
