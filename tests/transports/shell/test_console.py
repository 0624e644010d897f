"""A serial console, and the things other than a shell that may be listening there."""

import signal
import subprocess
import time

import pytest

import backlit as api
from backlit.bus.connection import Connection
from backlit.health.monitor import Poller
from devices.description.catalog import load_chip
from tests.rig.bench import MAIN, MTP_COMMAND, write_profile
from tests.rig.remote.ways import Cable, wait_until
from transports.shell import console as console_module
from transports.shell import session
from transports.shell.ports import other_readers

pytestmark = pytest.mark.slow

DUMP = "dump -d rtq4554 -b"
GETTY = ["sh", "-c", "ln -s /run/kit/bin/busybox /run/login; exec /run/tools/agetty --noclear -l /run/login -"]


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(console_module, "ANSWER_TIME", 0.5)
    monkeypatch.setattr(console_module, "PROMPT_TIME", 0.2)
    monkeypatch.setattr(session, "REPLY_TIME", 1)


def test_mtp_is_refused(remote, backlit):
    board, console = remote("console")
    profile = write_profile("a.toml", "rtq4554", 'SLOPE_SEL = "256 ms"')
    for force in ("", "--force"):
        result = backlit(f"mtp program --yes {force} -b {console.url}", profile)
        assert result.status and "not programmed over a serial console" in result.out + result.err
    assert MTP_COMMAND not in board.writes and board.chip.observe().mtp_write_cycles == 0


@pytest.mark.parametrize("shell", ["ash", "bash", "dash", "mksh"])
def test_a_half_typed_line_never_runs_and_the_user_gets_the_shell_back(remote, backlit, shell):
    board, console = remote("console", shell=shell)
    console.type(b"mine=kept\n/usr/sbin/i2cset -y 1 0x2c 0x28 0x12")
    wait_until(lambda: b"0x12" in console.received)
    assert backlit(DUMP, console.url).status == 0
    assert console.sent.startswith(b"\x03") and b"\n\n" not in console.sent and b"\r" not in console.sent
    wait_until(lambda: console.type(b"echo $mine$mine\n") or b"keptkept" in console.received)
    assert not board.writes


def shell_answers(console):
    console.received = b""
    wait_until(lambda: console.type(b"echo $mine$mine\n") or b"keptkept" in console.received)


@pytest.mark.parametrize("shell", ["ash", "bash", "dash", "mksh"])
def test_a_shell_without_job_control_is_given_back(remote, backlit, shell):
    program = ["dash", "-c", "sh -i; :"]  # as the leader of its session, bash would take the terminal for itself
    board, console = remote("console", shell=shell, program=program, has_job_control=False)
    assert b"job control" in console.received
    console.type(b"mine=kept\n/usr/sbin/i2cset -y 1 0x2c 0x28 0x12 ")
    wait_until(lambda: b"0x12" in console.received)
    assert backlit(DUMP, console.url).status == 0
    shell_answers(console)
    assert not board.writes


@pytest.mark.parametrize("ending", ["killed", "lost a reply"])
def test_a_loop_that_was_left_running_without_job_control_is_ended(remote, backlit, impatient, ending):
    _, console = remote("console", "busybox", "ash", has_job_control=False)
    console.type(b"mine=kept\n")
    connection = Connection.open(load_chip("rtq4554"), console.url)
    if ending == "killed":
        connection.transport._channel._release()
        connection.close()
        assert backlit(DUMP, console.url).status == 0
    else:
        console.inward = lambda data: b""
        assert Poller(connection).poll().error
        console.inward = lambda data: data
        connection.close()
    shell_answers(console)


@pytest.mark.parametrize(
    "lines",
    [
        [b"\b\b\b 2 "],
        [b"Model: EVK\r\n", b"Net:   eth0: ethernet@30be0000\r\n"],
        [b"Starting in 3\r", b"Starting in 2\r", b"Starting in 1\r", b"U-Boot 2023.01 (Jan 01 2023)\r\n"],
        [b"The highlighted entry will be executed automatically in 15s."],
        [b"[    0.512345] loader: press any key for the menu\r\n"],
        [b"Starting kernel ...\r\n[    0.100000] smp: Brought up 4 CPUs\r\n"],
        [b"[    1.234567] Run /sbin/init as init process\r\n", b"INIT: version 3.04 booting\r\n"],
    ],
    ids=["countdown", "before it", "another boot loader first", "GRUB", "with a time", "kernel", "init"],
)
def test_a_command_that_starts_during_a_boot_sends_nothing(remote, backlit, monkeypatch, lines):
    _, console = remote("console", listen_time=console_module.LISTEN_TIME)
    console.power_off()
    receive = console_module.ConsoleChannel.receive
    due = list(lines)

    def receive_a_line_a_second(channel, seconds):
        if seconds > 1 and due:
            console.print(due.pop(0))
        return receive(channel, seconds)

    monkeypatch.setattr(console_module.ConsoleChannel, "receive", receive_a_line_a_second)
    assert "is booting" in backlit(DUMP, console.url).err
    assert console.sent == b""


def test_closing_the_terminal_of_a_watch_gives_the_shell_back(remote):
    _, console = remote("console", "busybox", "ash", has_job_control=False)
    console.type(b"mine=kept\n")
    with subprocess.Popen([*MAIN, "watch", "-d", "rtq4554", "-b", console.url], stdout=subprocess.PIPE) as watch:
        watch.stdout.readline()
        watch.send_signal(signal.SIGHUP)
        watch.communicate()
    shell_answers(console)


def test_a_program_that_reads_the_port_without_locking_it_is_named(remote, backlit, impatient):
    board, console = remote("console")
    console.inward = lambda data: b""  # it wins every race for a byte
    reader = board.start(["cat", console.port], stdout=subprocess.DEVNULL)
    wait_until(lambda: other_readers(console.port))
    assert f"may be taking the replies: cat (process {reader.pid})" in backlit(DUMP, console.url).err


def test_a_login_prompt(remote, backlit):
    _, console = remote("console", program=GETTY)
    assert "is at a login prompt" in backlit(DUMP, console.url).err


def test_silence_garble_and_another_program(remote, backlit, impatient):
    _, console = remote("console")
    console.inward = lambda data: b""
    assert "TX and RX are crossed" in backlit(DUMP, console.url).err
    console.inward = lambda data: bytes(byte | 0x80 for byte in data)
    assert "garbled. Check that baud=115200" in backlit(DUMP, console.url).err
    console.attach(None)
    console.on_sent = lambda data: console.print(b"unknown command\r\nmcu> ")
    assert "not a POSIX shell" in backlit(DUMP, console.url).err
    assert b"{" not in console.sent


def test_a_port_that_is_missing_or_taken(remote, backlit):
    import serial

    _, console = remote("console")
    assert "There is no serial port /dev/ttyNONE" in backlit(DUMP, "serial:/dev/ttyNONE?bus=1").err
    assert "does not open as a serial port" in backlit(DUMP, "serial:/dev/null?bus=1").err
    with serial.Serial(console.port, exclusive=True):
        assert "Another program has" in backlit(DUMP, console.url).err
    assert not console.sent


def test_monitoring_sits_out_a_reboot_without_stopping_the_boot_loader(remote, impatient):
    board, console = remote("console", "busybox", "ash")
    connection = Connection.open(load_chip("rtq4554"), console.url)
    poller = Poller(connection)

    def poll():
        connection.clock.sleep(2)
        return poller.poll()

    console.power_off()
    assert "does not answer" in poll().error.cause
    time.sleep(0.2)
    sent = console.sent
    for text in (b"\r\nU-Boot 2023.01 (Jan 01 2023)\r\n", b"", b"Hit any key to stop autoboot:  2 ", b"\b\b\b 1 "):
        console.print(text)
        time.sleep(0.05)
        assert "is booting" in poll().error.cause
    assert console.sent == sent
    console.print(b"\r\nStarting kernel ...\r\n")
    console.boot()
    wait_until(lambda: poll().state == "NORMAL")
    connection.close()
    assert not board.writes


def test_monitoring_resumes_after_a_pulled_cable(remote, impatient):
    _, console = remote("console")
    connection = Connection.open(load_chip("rtq4554"), console.url)
    poller = Poller(connection)
    console.outward = lambda data: b""
    assert isinstance(poller.poll().error, api.BusError)
    console.outward = lambda data: data
    wait_until(lambda: connection.clock.sleep(2) or poller.poll().state == "NORMAL")
    connection.close()


def test_after_a_reboot_to_a_login_prompt_the_user_can_have_the_port(remote, impatient):
    import serial

    _, console = remote("console")
    connection = Connection.open(load_chip("rtq4554"), console.url)
    poller = Poller(connection)
    console.power_off()
    console.boot(GETTY)
    sent = console.sent
    wait_until(lambda: connection.clock.sleep(2) or "login prompt" in poller.poll().error.cause)
    assert console.sent == sent, "something was typed at the prompt"
    serial.Serial(console.port, exclusive=True).close()
    console.power_off()
    console.boot()
    wait_until(lambda: connection.clock.sleep(20) or poller.poll().state == "NORMAL")
    connection.close()


def test_monitoring_resumes_after_the_usb_cable_is_replugged(remote, tmp_path):
    _, console = remote("console")
    port = tmp_path / "ttyUSB0"
    cable = Cable()
    port.symlink_to(cable.port)
    cable.attach(console.detach())
    connection = Connection.open(load_chip("rtq4554"), f"serial:{port}?bus=1")
    poller = Poller(connection)
    cable.stop()
    assert "was unplugged" in poller.poll().error.cause
    port.unlink()
    assert "There is no serial port" in poller.poll().error.cause
    console.reattach()
    port.symlink_to(console.port)
    wait_until(lambda: connection.clock.sleep(2) or poller.poll().state == "NORMAL")
    connection.close()
