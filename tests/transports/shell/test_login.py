"""Passwords, passphrases, host keys and jump hosts, with the real ssh against OpenSSH and Dropbear."""

import contextlib
import os
import select
import subprocess
import time
from pathlib import Path

import pytest

from backlit.bus.connection import Connection
from backlit.health.monitor import Poller
from devices.description.catalog import load_chip
from tests.rig.bench import MAIN, need
from tests.rig.remote.board import PASSWORD, write_program
from tests.rig.remote.ways import put_on_path, wait_until
from transports.shell import channel, questions

pytestmark = pytest.mark.slow

DUMP = "dump -d rtq4554 -b"
ONLY_A_PASSWORD = ("PasswordAuthentication yes", "PubkeyAuthentication no", "PermitRootLogin yes")


class Terminal:
    """A command of Backlit's, with a user at its terminal."""

    def __init__(self, *words):
        self._near, self._far = os.openpty()
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), self._far)
        self.process = subprocess.Popen([need("setsid"), "--ctty", *MAIN, *words], **streams)
        self.shown = ""

    def _read(self):
        while select.select([self._near], [], [], 0)[0]:
            self.shown += os.read(self._near, 4096).decode(errors="replace")
        return self.shown

    def answer(self, question, keys, count=1):
        wait_until(lambda: self._read().count(question) >= count)
        os.write(self._near, keys.encode())

    def finish(self):
        import termios

        wait_until(lambda: self._read() and self.process.poll() is not None)
        self._read()
        assert termios.tcgetattr(self._far)[3] & termios.ECHO, "the terminal was left without its echo"
        os.close(self._near)
        os.close(self._far)
        return self.process.returncode


@pytest.fixture
def user(monkeypatch):
    """Its `answers` are given in turn, and `asked` fills with the questions."""

    def ask(question):
        ask.asked.append(question.text)
        return ask.answers.pop(0)

    ask.asked = []
    ask.answers = []
    monkeypatch.setattr(questions, "_front_end", ask)
    return ask


def arguments_and_environments():
    texts = []
    for name in ("cmdline", "environ"):
        for path in Path("/proc").glob(f"[0-9]*/{name}"):
            with contextlib.suppress(OSError):
                texts.append(path.read_bytes())
    return b"".join(texts)


def test_a_new_dropbear_board_is_trusted_and_logged_in_to_on_the_terminal(remote, tmp_path, monkeypatch):
    board, way = remote("dropbear")
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    seen = []
    board.after_write = lambda: seen.append(arguments_and_environments())
    terminal = Terminal("set", "SLOPE_SEL=4", "-d", "rtq4554", "-b", way.url)
    terminal.answer("continue connecting", "yes\n")
    terminal.answer("password:", "wrong\n")
    terminal.answer("password:", f"{PASSWORD}\n", count=2)
    assert terminal.finish() == 0, terminal.shown
    assert board.writes == ["2C 40 90 00"]
    assert "key fingerprint is SHA256:" in terminal.shown and "That was not accepted" in terminal.shown
    assert "ssh-ed25519" in way.known_hosts.read_text()
    files = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    assert PASSWORD.encode() not in b"".join([terminal.shown.encode(), *seen, *files])
    assert not list(tmp_path.glob("backlit-*"))


@pytest.mark.parametrize(("keys", "status"), [("\x03", 130), ("\x04", 3)])
def test_giving_up_at_the_prompt_leaves_nothing_running(remote, keys, status):
    _, way = remote("ssh", settings=ONLY_A_PASSWORD)
    terminal = Terminal(*DUMP.split(), way.url)
    terminal.answer("password:", keys)
    assert terminal.finish() == status
    wait_until(lambda: f"-p\0{way.port}\0".encode() not in arguments_and_environments())


def test_a_script_with_no_terminal_fails_at_once_and_says_why(remote):
    _, way = remote("ssh", settings=ONLY_A_PASSWORD)
    words = [*MAIN, *DUMP.split(), way.url]
    script = subprocess.Popen(words, stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    with script:  # its input stays open and silent
        assert script.wait() == 3
        complaint = script.stderr.read()
    assert "needs a password" in complaint and "Run this in a terminal" in complaint
    assert "ssh-copy-id" not in complaint


def test_a_host_key_that_is_not_trusted_is_not_kept(remote, backlit, user):
    board, way = remote("ssh")
    way.known_hosts.write_text("")
    user.answers = [None]
    assert "was cancelled" in backlit(DUMP, way.url).err
    assert way.known_hosts.read_text() == "" and not board.transfers


def test_three_wrong_passwords_and_a_slow_typist(remote, backlit, user, monkeypatch):
    _, way = remote("ssh", settings=ONLY_A_PASSWORD)
    user.answers = ["a", "b", "c"]
    assert "did not accept the login" in backlit(DUMP, way.url).err
    skipped = []
    monotonic = time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: monotonic() + sum(skipped))
    monkeypatch.setattr(questions, "_front_end", lambda _: skipped.append(2 * channel.LOGIN_TIME) or PASSWORD)
    assert backlit(DUMP, way.url).status == 0


def test_after_a_reboot_it_is_asked_again_but_not_after_a_refusal(remote, user):
    _, way = remote("ssh", settings=ONLY_A_PASSWORD)
    user.answers = [PASSWORD, PASSWORD, None]
    connection = Connection.open(load_chip("rtq4554"), way.url)
    poller = Poller(connection)

    def poll():
        connection.clock.sleep(2)
        return poller.poll()

    def reboot():
        way.power_off()
        assert poll().error
        way.boot(*ONLY_A_PASSWORD)

    reboot()
    wait_until(lambda: poll().state == "NORMAL")
    reboot()
    assert all("was cancelled" in poll().error.cause for _ in range(3))
    assert len(user.asked) == 3
    connection.close()


def test_a_key_with_a_passphrase(remote, backlit, user, monkeypatch):
    _, way = remote("ssh", settings=["PasswordAuthentication yes"])
    subprocess.run([need("ssh-keygen"), "-qp", "-a1", "-P", "", "-N", "open sesame", "-f", way.user_key], check=True)
    user.answers = ["open sesame"]
    assert backlit(DUMP, way.url).status == 0
    assert "passphrase for key" in user.asked[0]
    monkeypatch.setattr(questions, "_front_end", None)
    assert "load one that has a passphrase with `ssh-add`" in backlit(DUMP, way.url).err


def test_a_script_may_bring_its_own_askpass(remote, backlit, monkeypatch, tmp_path):
    _, way = remote("ssh", settings=ONLY_A_PASSWORD)
    write_program(tmp_path / "vault", f"#!/bin/sh\necho '{PASSWORD}'\n")
    monkeypatch.setenv("SSH_ASKPASS", str(tmp_path / "vault"))
    monkeypatch.setenv("SSH_ASKPASS_REQUIRE", "force")
    assert backlit(DUMP, way.url).status == 0


def test_a_jump_hosts_refusal_is_not_blamed_on_the_board(remote, backlit):
    _, way = remote("ssh")
    jump = f"root@127.0.0.1:{way.port}"
    way.configure_client(f"Host board\nHostName 127.0.0.1\nPort 1\nProxyJump {jump}\n")
    url = "ssh://root@board/dev/i2c-1"
    assert f"The jump host {jump} refuses to forward the connection to board" in backlit(DUMP, url).err
    way.power_off()
    assert f"The jump host {jump} refuses the connection" in backlit(DUMP, url).err
    way.boot("DisableForwarding no")
    assert f"The jump host {jump} cannot reach board: Connection refused" in backlit(DUMP, url).err
    way.user_key.unlink()
    assert f"No key of yours was accepted by the jump host {jump}" in backlit(DUMP, url).err


def test_a_jump_host_and_the_board_each_get_their_password(remote, backlit, user):
    _, way = remote("ssh", settings=[*ONLY_A_PASSWORD, "DisableForwarding no"])
    way.configure_client(f"Host board\nHostName 127.0.0.1\nPort {way.port}\nProxyJump root@alias\n")
    user.answers = [PASSWORD, PASSWORD]
    assert backlit(DUMP, "ssh://root@board/dev/i2c-1").status == 0
    assert not user.answers


def test_advice_for_an_ipv6_address_can_be_typed(remote, backlit, monkeypatch):
    board, way = remote("ssh")
    way.known_hosts.write_text("")
    put_on_path(board, monkeypatch, "ssh", [*way.client, "-oHostName=127.0.0.1"])  # not every machine has IPv6
    assert f"Run `ssh -p {way.port} root@::1` once" in backlit(DUMP, f"ssh://root@[::1]:{way.port}/dev/i2c-1").err


def test_a_drop_is_not_blamed_on_a_host_key_that_was_let_through(remote):
    _, way = remote("ssh")
    way.known_hosts.write_text(f"[127.0.0.1]:{way.port} {way.user_key.with_suffix('.pub').read_text()}")
    way.configure_client("Host *\nStrictHostKeyChecking no\n")
    poller = Poller(connection := Connection.open(load_chip("rtq4554"), way.url))
    way.power_off()
    assert "The SSH connection to 127.0.0.1 ended" in poller.poll().error.cause
    connection.close()
