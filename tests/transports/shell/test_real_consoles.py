"""Serial consoles under QEMU: Linux, with kernel messages among the replies, and U-Boot."""

import contextlib
import re
import socket
import subprocess
import sys

import pytest

from tests import datasheet
from tests.rig.bench import missing, need
from tests.rig.contract import TransportContract
from tests.rig.guest import MACHINE, guest_command
from tests.rig.remote.board import KIT
from tests.rig.remote.ways import Cable, wait_until
from transports.base import BusOptions
from transports.registry import open_bus
from transports.shell import console, session

pytestmark = [pytest.mark.skipif(sys.platform != "linux", reason="needs Linux"), pytest.mark.slow]

# The shell has no job control, as with init=/bin/sh.
# The second port is the tests' own way to the chip. The messages come from the kernel, at any point in a line.
INIT = """
mount -t proc proc /proc; mount -t sysfs sys /sys; mount -t devtmpfs dev /dev
echo on >/proc/sys/kernel/printk_devkmsg
while :; do echo "<2>dsi0: underflow, status 0xdead" >/dev/kmsg; sleep 0.05; done &
(stty -echo; echo up; while read -r line; do eval "$line"; echo done; done) </dev/ttyS1 >/dev/ttyS1 &
exec sh
"""


@contextlib.contextmanager
def machine(command, ports=1):
    """Gives a cable to the first serial port, and sockets to any others."""
    pairs = [socket.socketpair() for _ in range(ports)]
    for _, far in pairs:
        name = f"port{far.fileno()}"
        command = [*command, "-chardev", f"socket,id={name},fd={far.fileno()}", "-serial", f"chardev:{name}"]
    cable = Cable()
    cable.attach(pairs[0][0].fileno())
    descriptors = [far.fileno() for _, far in pairs]
    qemu = subprocess.Popen([*command, "-display", "none"], stdin=subprocess.DEVNULL, pass_fds=descriptors)
    try:
        yield cable, *(near for near, _ in pairs[1:])
    finally:
        cable.stop()
        qemu.kill()
        qemu.wait()
        for pair in pairs:
            for end in pair:
                end.close()


class Guest:
    def __init__(self, cable, side_door):
        self.cable = cable
        self.url = cable.url.replace("bus=1", "bus=0")
        side_door.settimeout(300)
        self._door = side_door
        self._answers = side_door.makefile("r")
        while self._answers.readline() != "up\n":
            pass

    def run(self, line):
        self._door.sendall(f"{line}\n".encode())
        return "".join(iter(self._answers.readline, "done\n"))

    def poke(self, address, register, word):
        self.run(f"i2cset -y 0 {address:#x} {register:#x} {word:#x} w")

    def peek(self, address, register):
        return int(self.run(f"i2cget -y 0 {address:#x} {register:#x} w"), 16)


@pytest.fixture(scope="module", autouse=True)
def patient():
    """An emulated processor on a busy machine is far slower than a board."""
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setattr(session, "REPLY_TIME", 60)
        monkeypatch.setattr(console, "ANSWER_TIME", 60)
        monkeypatch.setattr(console, "PROMPT_TIME", 8)
        monkeypatch.setattr(console, "LONGEST_LISTEN", 0.3)  # the kernel is never quiet here
        yield


class TestLinux(TransportContract):
    @pytest.fixture(scope="class")
    @staticmethod
    def rig(tmp_path_factory):
        with machine(guest_command(tmp_path_factory.mktemp("guest"), INIT), ports=2) as (cable, side_door):
            guest = Guest(cable, side_door)
            wait_until(lambda: b"# " in cable.received)
            for address, (reset, _) in datasheet.MAPS["rtq4554"].items():
                guest.poke(0x2C + (address >> 8), address & 0xFF, reset)
            yield guest

    @pytest.mark.parametrize("stamped", ["Y", "N"])
    def test_kernel_messages_among_the_replies_change_nothing(self, rig, stamped):
        rig.run(f"echo {stamped} >/sys/module/printk/parameters/time")
        bus = open_bus(rig.url, BusOptions())
        before = len(rig.cable.received)
        for word in range(0x1200, 0x1208):
            bus.write(0x2C, b"\x28" + word.to_bytes(2, "little"))
            assert bus.read_many([(0x2C, 0x28, 2), (0x2E, 0xB8, 2)]) == [word.to_bytes(2, "little"), b"\x0a\x00"]
        bus.close()
        assert re.search(rb"_run.*underflow.*:\d+>", rig.cable.received[before:], re.DOTALL)

    def test_the_shell_is_given_back_though_it_has_no_job_control(self, rig, backlit):
        assert b"job control turned off" in rig.cable.received
        assert backlit(f"get DP_BRT -d rtq4554 -b {rig.url}").status == 0
        wait_until(lambda: rig.cable.type(b"echo pid$$\n") or b"pid1" in rig.cable.received)

    def test_a_kernel_driver_on_the_address(self, rig, backlit):
        rig.run("echo dummy 0x38 >/sys/bus/i2c/devices/i2c-0/new_device")
        assert "A kernel driver owns address 0x38" in backlit(f"dump -d mpq3364 -a 0x38 -b {rig.url}").err


def u_boot():
    firmware = KIT / "usr/lib/u-boot/qemu-x86/u-boot.rom"
    if not firmware.exists():
        missing("needs tests/transports/shell/fetch_tools.sh")
    return machine([need("qemu-system-x86_64"), *MACHINE, "-vga", "none", "-bios", firmware])


def test_a_command_that_starts_in_u_boots_countdown_does_not_stop_it(backlit, monkeypatch):
    monkeypatch.setattr(console, "LONGEST_LISTEN", 60)
    monkeypatch.setattr(console, "LISTEN_TIME", 3)  # an emulated second can be long
    with u_boot() as (cable,):
        wait_until(lambda: b"autoboot" in cable.received, 200)
        assert "is booting" in backlit(f"dump -d rtq4554 -b {cable.url}").err
        wait_until(lambda: b"\b\b\b 0" in cable.received)
        assert cable.sent == b""


def test_u_boot_is_sent_nothing_but_ctrl_c(backlit):
    with u_boot() as (cable,):
        wait_until(lambda: b"autoboot" in cable.received, 200)
        cable.type(b" ")
        wait_until(lambda: cable.received.endswith(b"=> "))
        cable.type(b"md 0 1\n")  # an empty line would repeat it
        wait_until(lambda: b"00000000:" in cable.received and cable.received.endswith(b"=> "))
        assert "at U-Boot's prompt" in backlit(f"dump -d rtq4554 -b {cable.url}").err
        assert cable.sent == b"\x03" and b"00000004:" not in cable.received
