"""SSH and ADB, with the real clients and servers."""

import os
import signal
import subprocess

import pytest

from backlit.bus.connection import Connection
from backlit.health.monitor import Poller
from devices.description.catalog import load_chip
from tests.rig.bench import MAIN, MTP_COMMAND, write_profile
from tests.rig.remote.board import write_program
from tests.rig.remote.ways import put_on_path, wait_until
from transports.shell.adb import list_devices
from transports.shell.transport import ShellTransport

pytestmark = pytest.mark.slow

DUMP = "dump -d rtq4554 -b"


@pytest.mark.parametrize("kind", ["ssh", "adb", "old adb"])
def test_mtp_works_and_says_what_it_cannot_promise(remote, backlit, kind):
    board, way = remote(kind)
    result = backlit(f"mtp program --yes -b {way.url}", write_profile("a.toml", "rtq4554", 'SLOPE_SEL = "256 ms"'))
    assert result.status == 0 and "cannot silence the board's own software" in result.out + result.err
    assert board.writes.count(MTP_COMMAND) == 1
    assert board.chip.observe().mtp_write_cycles == 1


@pytest.mark.parametrize("kind", ["ssh", "adb", "old adb"])
def test_monitoring_resumes_after_a_reboot(remote, kind):
    board, way = remote(kind)
    connection = Connection.open(load_chip("rtq4554"), way.url)
    poller = Poller(connection)
    assert poller.poll().state == "NORMAL"
    way.power_off()
    assert all(poller.poll().error for _ in range(3))
    way.boot()
    wait_until(lambda: connection.clock.sleep(1) or poller.poll().state == "NORMAL")
    connection.close()
    assert not board.writes


@pytest.mark.parametrize("name", ["SIGHUP", "SIGINT"])
def test_a_closed_terminal_or_ctrl_c_does_not_end_ssh_halfway_through_mtp(remote, name):
    board, way = remote("ssh")
    profile = write_profile("a.toml", "rtq4554", 'SLOPE_SEL = "256 ms"')
    board.after_write = lambda: board.writes[-1] == MTP_COMMAND and os.killpg(command.pid, getattr(signal, name))
    words = [*MAIN, "mtp", "program", "--yes", "--json", "-b", way.url, profile]
    command = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True)
    out, err = command.communicate()
    assert '"programmed"' in out and "not acknowledged" not in err and board.writes.count(MTP_COMMAND) == 1


def test_a_link_that_goes_silent_is_given_up_and_made_again(remote, monkeypatch):
    _, way = remote("ssh")
    connection = Connection.open(load_chip("rtq4554"), way.url)
    poller = Poller(connection)
    client = connection.transport._channel._process
    client.send_signal(signal.SIGSTOP)  # as with a pulled cable, nothing tells of the end
    with monkeypatch.context() as briefly:
        briefly.setattr("transports.shell.session.REPLY_TIME", 0.1)
        briefly.setattr("transports.shell.transport._SECONDS_PER_READ", 0)
        assert "does not answer over SSH" in poller.poll().error.cause
    assert client.poll() is not None and poller.poll().state == "NORMAL"
    connection.close()


def test_a_board_that_is_away_is_not_hammered(remote, monkeypatch):
    _, way = remote("ssh")
    connection = Connection.open(load_chip("rtq4554"), way.url)
    poller = Poller(connection)
    starts = []
    popen = subprocess.Popen
    way.power_off()
    monkeypatch.setattr(connection.clock, "now", lambda: 1e9)
    monkeypatch.setattr(subprocess, "Popen", lambda *words, **options: starts.append(words) or popen(*words, **options))
    errors = [poller.poll().error for _ in range(20)]
    assert "refuses the connection" in errors[-1].cause
    assert sum("-T" in command for command, *_ in starts) == 1


def test_two_backlits_share_a_board_under_two_names_and_hide_no_fault(remote):
    board, way = remote("ssh", chip="mpq3364")
    assert ShellTransport.lock_name("ssh://alias/dev/i2c-1") == ShellTransport.lock_name(way.url)
    assert ShellTransport.lock_name("ssh://alias/dev/i2c-0") != ShellTransport.lock_name(way.url)
    watcher = Connection.open(load_chip("mpq3364"), way.url)
    board.chip.set({"temperature": 180})
    watcher.clock.sleep(1)
    board.chip.catch_up()
    board.chip.set({"temperature": 25})
    watcher.clock.sleep(1)
    (fault,) = Poller(watcher).poll().consumed
    other = subprocess.run([*MAIN, "faults", "-d", "mpq3364", "-b", "ssh://alias/dev/i2c-1"], capture_output=True)
    watcher.close()
    assert fault in other.stdout.decode() and other.returncode == 1


def test_each_ssh_failure_has_its_own_words(remote, backlit, monkeypatch):
    board, way = remote("ssh")
    known = way.known_hosts.read_text()
    way.known_hosts.write_text("")
    assert f"not known yet. Run `ssh -p {way.port} root@127.0.0.1` once" in backlit(DUMP, way.url).err
    way.known_hosts.write_text(f"{known.split()[0]} {way.user_key.with_suffix('.pub').read_text()}")
    assert "host key of 127.0.0.1 has changed" in backlit(DUMP, way.url).err
    way.known_hosts.write_text(known)
    assert "needs root" in backlit(DUMP, way.url.replace("root@", "guest@")).err
    way.user_key.unlink()
    assert "No key of yours was accepted" in backlit(DUMP, way.url).err
    way.power_off()
    assert "refuses the connection" in backlit(DUMP, way.url).err
    way.boot("PasswordAuthentication yes")
    assert "needs a password" in backlit(DUMP, way.url).err
    put_on_path(board, monkeypatch, "ssh", ["unshare", "--net", *way.client])  # where no question can leave
    assert "host name board.invalid is unknown" in backlit(DUMP, "ssh://board.invalid/dev/i2c-1").err
    assert "127.0.0.1 cannot be reached" in backlit(DUMP, way.url).err


@pytest.mark.parametrize(("url", "words"), [("ssh://b/dev/i2c-1", "OpenSSH"), ("adb:///dev/i2c-1", "platform tools")])
def test_a_missing_client_is_named(backlit, monkeypatch, url, words):
    monkeypatch.setattr("shutil.which", lambda *_, **__: None)
    assert words in backlit(DUMP, url).err


def test_adb_devices_are_listed_and_the_only_one_needs_no_name(remote, backlit):
    _, way = remote("adb")
    assert "An ADB device is not connected" in backlit(DUMP, "adb:///dev/i2c-1").err
    assert backlit(DUMP, way.url).status == 0
    assert [(device.url, device.problem) for device in list_devices()] == [(f"adb://{way.serial}", "")]
    assert backlit(DUMP, "adb:///dev/i2c-1").status == 0
    assert ShellTransport.lock_name("adb:///dev/i2c-1") == ShellTransport.lock_name(way.url)
    assert "The ADB device R58M is not connected" in backlit(DUMP, "adb://R58M/dev/i2c-1").err
    subprocess.run(["adb", "connect", "127.0.0.2:5555"], check=True, capture_output=True)
    assert "More than one ADB device" in backlit(DUMP, "adb:///dev/i2c-1").err


def test_a_device_that_has_not_authorised_us(remote, backlit):
    """Debian's adbd asks for no key, so the real client meets a device that only ever asks for one."""
    board, way = remote("adb")
    write_program(board.folder / "locked.py", LOCKED_DEVICE)
    device = board.start([*way.inside, MAIN[0], board.folder / "locked.py"], stdout=subprocess.PIPE)
    with device.stdout:
        device.stdout.readline()
    assert "has not authorised this computer" in backlit(DUMP, "adb://127.0.0.1:5557/dev/i2c-1").err
    assert "has not authorised" in list_devices()[0].problem


LOCKED_DEVICE = """
import socket, struct
server = socket.create_server(("127.0.0.1", 5557))
print(flush=True)
link = server.accept()[0]
stream = link.makefile("rb")
while header := stream.read(24):
    command, kind, _, length, _, _ = struct.unpack("<4sIIIII", header)
    stream.read(length)
    if (command, kind) != (b"AUTH", 3):  # a public key waits for the user's answer
        link.sendall(struct.pack("<4sIIIII", b"AUTH", 1, 0, 20, 0, 0xB7ABAABE) + bytes(20))
"""
