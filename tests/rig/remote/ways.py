"""The ways into a RemoteBoard. Each puts its client first on the PATH, and has a `url`.

The real ssh and adb are wrapped only to keep them from the user's own configuration and from any other network.
"""

import contextlib
import os
import random
import select
import shlex
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

from tests.rig.bench import need
from tests.rig.remote.board import KIT, write_program


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def put_on_path(board, monkeypatch, name, command, arguments='"$@"'):
    folder = board.folder / "clients"
    folder.mkdir(exist_ok=True)
    write_program(folder / name, f"#!/bin/sh\nexec {shlex.join(map(str, command))} {arguments}\n")
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")


def real_ssh():
    return next(path for folder in os.defpath.split(os.pathsep) if (path := Path(folder, "ssh")).exists())


def _free_port():
    """Below those that the system hands out, so that no client takes it while the server is down."""
    for port in random.SystemRandom().sample(range(20000, 32000), 50):
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise AssertionError("no port is free")


class Pipe:
    """No server at all: what stands in for ssh is the board's shell. It is quick enough to be started many times."""

    url = "ssh://board/dev/i2c-1"

    def __init__(self, board, monkeypatch, as_guest=False):
        guest = ["setpriv", "--reuid", "1234", "--regid", "1234", "--clear-groups"] if as_guest else []
        put_on_path(board, monkeypatch, "ssh", board.command(*guest, "sh"), arguments="")


class Sshd:
    """OpenSSH's server, on loopback."""

    def __init__(self, board, monkeypatch, settings=()):
        self.board = board
        folder = board.folder
        for key in ("host_key", "user_key"):
            subprocess.run([need("ssh-keygen"), "-q", "-t", "ed25519", "-N", "", "-f", folder / key], check=True)
        self.port = _free_port()
        self.known_hosts = folder / "known_hosts"
        self.user_key = folder / "user_key"
        self.known_hosts.write_text(f"[127.0.0.1]:{self.port} {(folder / 'host_key.pub').read_text()}")
        (folder / "ssh_config").write_text(
            f"IdentityFile {self.user_key}\nIdentityAgent none\nUserKnownHostsFile {self.known_hosts}\n"
            f"Host alias\nHostName 127.0.0.1\nPort {self.port}\n"
        )
        self.client = [real_ssh(), "-F", folder / "ssh_config"]
        put_on_path(board, monkeypatch, "ssh", self.client)
        self.url = f"ssh://root@127.0.0.1:{self.port}/dev/i2c-1"
        self.boot(*settings)

    def configure_client(self, text):
        with (self.board.folder / "ssh_config").open("a") as config:
            config.write(text)

    def boot(self, *settings):
        settings = [
            *settings,
            f"ListenAddress 127.0.0.1:{self.port}",
            "HostKey /run/board/host_key",
            "AuthorizedKeysFile /run/board/user_key.pub",
            "StrictModes no",
            "PidFile none",
            "DisableForwarding yes",
            "KbdInteractiveAuthentication no",
            "PasswordAuthentication no",
            "KexAlgorithms curve25519-sha256",
            "SetEnv PATH=/run/board/bin:/usr/bin:/bin",
        ]
        (self.board.folder / "sshd_config").write_text("\n".join(settings))
        self._serve("/run/kit/usr/sbin/sshd", "-D", "-e", "-f", "/run/board/sshd_config")

    def _serve(self, *server):
        command = self.board.command(*server)
        # In a process namespace, so that stopping it ends its sessions too, as a reboot does.
        self._server = self.board.start(["unshare", "--pid", "--kill-child", *command])
        wait_until(self._listens)

    def _listens(self):
        with socket.socket() as caller:
            return not caller.connect_ex(("127.0.0.1", self.port))

    def power_off(self):
        self._server.kill()
        self._server.wait()
        wait_until(lambda: not self._listens())


class Dropbear(Sshd):
    """The server of most small images, on loopback. It takes only a password, and its host key is not known yet."""

    def boot(self):
        self.known_hosts.write_text("")
        libraries = ["env", _library_path("/run/kit")]
        key = "/run/board/dropbear_key"
        make_key = self.board.command(*libraries, "/run/kit/usr/bin/dropbearkey", "-t", "ed25519", "-f", key)
        subprocess.run(make_key, check=True, capture_output=True)
        self._serve(*libraries, "/run/kit/usr/sbin/dropbear", "-F", "-E", "-r", key, "-p", f"127.0.0.1:{self.port}")


class Adbd:
    """Android's adbd, which lets anyone in. So it, and adb with it, run in a network that holds nothing else."""

    serial = "127.0.0.1:5555"
    url = f"adb://{serial}/dev/i2c-1"
    _TOOLS = "usr/lib/android-sdk/platform-tools"

    def __init__(self, board, monkeypatch):
        self.board = board
        bring_up = f"{need('ip')} link set lo up && echo up && exec sleep infinity"
        network = board.start(["unshare", "--net", "sh", "-c", bring_up], stdout=subprocess.PIPE)
        with network.stdout:
            assert network.stdout.readline() == b"up\n"
        self.inside = [need("nsenter"), f"--net=/proc/{network.pid}/ns/net"]
        self._sockets = Path(f"/proc/{network.pid}/net")
        self.client = [
            *self.inside,
            "env",
            *(f"{name}=0" for name in ("ADB_MDNS", "ADB_EMU", "ADB_USB")),
            f"HOME={board.folder}",
            f"TMPDIR={board.folder}",
            f"LD_PRELOAD={board.folder}/preload.so",
            _library_path(KIT),
            KIT / self._TOOLS / "adb",
        ]
        put_on_path(board, monkeypatch, "adb", self.client)
        board.start([*self.client, "server", "nodaemon"])
        self.boot()
        wait_until(lambda: self._listens(5037))

    def boot(self):
        adbd = ["env", _library_path("/run/kit"), "ADBD_PORT=5555", f"/run/kit/{self._TOOLS}/adbd"]
        only_without_vsock = ["sh", "-c", 'grep -q preload.so /proc/self/maps && exec "$@"', "sh"]
        command = [*self.inside, "unshare", "--pid", "--kill-child", *self.board.command(*only_without_vsock, *adbd)]
        self._daemon = self.board.start(command)
        wait_until(lambda: self._listens(5555))

    def _listens(self, port):
        rows = [row.split() for name in ("tcp", "tcp6") for row in _lines_of(self._sockets / name)]
        return any(row[1].endswith(f":{port:04X}") and row[3] == "0A" for row in rows)

    def power_off(self):
        self._daemon.kill()
        self._daemon.wait()
        wait_until(lambda: not self._listens(5555))


class OldAdbd(Adbd):
    """The real adb, and a stand-in for the adbd of Buildroot and older Yocto images."""

    def boot(self):
        daemon = [sys.executable, Path(__file__).with_name("old_adbd.py"), *self.board.command()]
        self._daemon = self.board.start([*self.inside, "unshare", "--pid", "--kill-child", *daemon])
        wait_until(lambda: self._listens(5555))


def _lines_of(path):
    return path.read_text().splitlines()[1:] if path.exists() else []


def _library_path(kit):
    return f"LD_LIBRARY_PATH={kit}/usr/lib/x86_64-linux-gnu:{kit}/usr/lib/x86_64-linux-gnu/android"


class Cable:
    """A serial port whose far end is a file descriptor. `outward` and `inward` may change what passes."""

    def __init__(self):
        import tty  # not on Windows

        self._near, self._port = os.openpty()
        self.port = os.ttyname(self._port)
        self.url = f"serial:{self.port}?bus=1"
        self.on_sent = lambda data: None
        self.outward = self.inward = lambda data: data
        self.sent = self.received = b""
        self._far = None
        self._is_over = False
        self._relay = threading.Thread(target=self._carry)
        tty.setraw(self._port)
        os.set_blocking(self._near, False)
        self._relay.start()

    def attach(self, far):
        self._far = far

    def print(self, data):
        """As the board's kernel or boot loader does. What nobody reads is lost."""
        self.received += data
        with contextlib.suppress(BlockingIOError):
            os.write(self._near, data)

    def type(self, data):
        os.write(self._far, data)

    def _carry(self):
        while not self._is_over:
            far = self._far
            with contextlib.suppress(OSError):
                for ready in select.select([self._near] if far is None else [self._near, far], [], [], 0.02)[0]:
                    data = os.read(ready, 4096)
                    if ready == far:
                        self.print(self.inward(data))
                        continue
                    self.sent += data
                    self.on_sent(data)
                    if far is not None:
                        os.write(far, self.outward(data))

    def stop(self):
        self._is_over = True
        self._relay.join()
        os.close(self._near)
        os.close(self._port)


class Console(Cable):
    """A terminal on the board, with its echo and its shell's line editor, and `program` at it."""

    def __init__(self, board, program=("sh", "-i"), has_job_control=True):
        super().__init__()
        self.board = board
        self._new_session = ["setsid", "--ctty"] if has_job_control else ["setsid"]
        self.boot(program)

    def boot(self, program=("sh", "-i")):
        self._terminal, self._inner = os.openpty()
        command = ["unshare", "--pid", "--kill-child", *self._new_session, *self.board.command(*program)]
        before = len(self.received)
        self._shell = self.board.start(command, stdin=self._inner, stdout=self._inner, stderr=self._inner)
        self.attach(self._terminal)
        wait_until(lambda: any(prompt in self.received[before:] for prompt in (b"# ", b"$ ", b": ", b"> ")))

    def detach(self):
        """Give the terminal up, for another cable."""
        self.attach(None)
        time.sleep(0.05)  # the relay lets go of it
        return self._terminal

    def reattach(self):
        self.attach(self._terminal)

    def power_off(self):
        self.detach()
        self._shell.kill()
        self._shell.wait()
        os.close(self._terminal)
        os.close(self._inner)

    def stop(self):
        if self._far is not None:
            self.power_off()
        super().stop()
