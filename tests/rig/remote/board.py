"""The board itself: its files, in a mount namespace of its own, and its kernel's side of /dev/i2c-1."""

import errno
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
from functools import cache
from pathlib import Path

import pytest

from support.errors import NoAnswer
from tests.rig.bench import ROOT, missing, need

KIT = ROOT / ".cache" / "board"
HERE = Path(__file__).parent
BUS_NAME = "i2c@30a30000 display"
SHELLS = {
    "dash": "/usr/bin/dash",
    "bash": "/usr/bin/bash",
    "ash": "/run/kit/bin/busybox",
    "mksh": "/run/kit/bin/mksh",  # Android's
}
PASSWORD = 'pä$$ w0rd"'
_HASH = "$6$backlit$Uzh/Q1IncZ58xywytYxiw3X2.idvMzbBOrxsBTjsvA8t1VIiMQJUd.Gwo9clIQmP0FP9LMWhjVHANRxoUrsXp."
_USERS = f"""root:{_HASH}:0:0::/run:/bin/sh
guest:x:1234:1234::/run:/bin/sh
sshd:x:1235:1235::/run/sshd:/bin/false
"""
# Debian's toybox predates i2ctransfer. This is that of i2c-tools, with toybox's help, chatter and heedless -f.
_NEWER_TOYBOX = """#!/bin/sh
[ "$1" != --help ] || { echo 'usage: i2ctransfer [-fy] BUS DESC [DATA...]...'; exit; }
printf 'Will send following messages on bus %s...\\nmsg 0: addr %s, write, length 1, data %s \\n' $2 ${3#*@} $4 >&2
printf 'msg 1: addr %s, read, length 2\\n' ${3#*@} >&2
exec /run/tools/i2ctransfer -f "$@"
"""


@cache
def _preload():
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "preload.so")
        subprocess.run([need("gcc"), "-shared", "-fPIC", "-o", library, HERE / "preload.c"], check=True)
        return library.read_bytes()


def write_program(path, text):
    path.write_text(text, encoding="utf-8")
    path.chmod(0o755)


class RemoteBoard:
    """`tools` is i2c-tools, busybox, toybox (0.8.9), newer toybox or none."""

    def __init__(self, chip, tools="i2c-tools", shell="dash"):
        if sys.platform != "linux":
            pytest.skip("the stand-in board needs Linux")
        need("unshare", "i2cget", "ssh")
        if not KIT.exists() or os.geteuid():
            missing("needs root, and tests/transports/shell/fetch_tools.sh")
        self.chip = chip
        self.owned = set()
        self.no_answer = errno.ENXIO
        self.transfers = []
        self.after_write = lambda: None
        self.folder = Path(tempfile.mkdtemp(prefix="board-"))  # short, for the socket's sake
        self._lay_out(shell)
        self._install(tools)
        self._processes = []
        self._bus = socket.create_server(str(self.folder / "bus"), family=socket.AF_UNIX)
        (self.folder / "bus").chmod(0o777)
        self._kernel = threading.Thread(target=self._serve)
        self._kernel.start()

    def _lay_out(self, shell):
        folder = self.folder
        folder.chmod(0o755)
        for name in ("bin", "sbin", "dev", "etc", "class/i2c-dev"):
            (folder / name).mkdir(parents=True)
        (folder / "bin/sh").symlink_to(SHELLS[shell])
        (folder / "preload.so").write_bytes(_preload())
        (folder / "etc/ld.so.preload").write_text("/run/board/preload.so\n")
        (folder / "etc/passwd").write_text(_USERS)
        (folder / "etc/group").write_text("root:x:0:\nguest:x:1234:\n")
        shutil.copy("/etc/ld.so.cache", folder / "etc")
        self.add_bus(0, "i2c@30a20000 power")
        self.add_bus(1, BUS_NAME)

    def add_bus(self, number, name):
        (self.folder / f"dev/i2c-{number}").touch(0o600)
        (self.folder / f"class/i2c-dev/i2c-{number}").mkdir(exist_ok=True)
        (self.folder / f"class/i2c-dev/i2c-{number}/name").write_text(f"{name}\n")

    def _install(self, tools):
        names = ["i2cget", "i2cset", "i2cdetect"]
        if tools == "i2c-tools":  # where a plain user's PATH does not look
            for name in [*names, "i2ctransfer"]:
                (self.folder / "sbin" / name).symlink_to(f"/run/tools/{name}")
        if tools == "busybox":  # with no links to it
            (self.folder / "bin/busybox").symlink_to("/run/kit/bin/busybox")
        if "toybox" in tools:
            for name in [*names, "toybox"]:
                (self.folder / "bin" / name).symlink_to("/run/kit/bin/toybox")
        if tools == "newer toybox":
            write_program(self.folder / "bin/i2ctransfer", _NEWER_TOYBOX)

    def allow_root_by(self, program, arguments):
        """A stand-in for sudo or su that asks for nothing. Its power exists only inside the board."""
        (self.folder / "setpriv").symlink_to(need("setpriv"))
        script = f'#!/bin/sh\n[ "$1" = {arguments} ] || exit 1\nshift\nexec /run/setpriv --reuid 0 "$@"\n'
        write_program(self.folder / "bin" / program, script)

    def command(self, *words, alone=False):
        """`alone` gives it a network of its own too."""
        namespaces = ["--mount", "--net"] if alone else ["--mount"]
        return ["unshare", *namespaces, str(HERE / "enter.sh"), str(self.folder), str(KIT), *words]

    def start(self, command, **options):
        options = {"stdin": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
        self._processes.append(subprocess.Popen(command, **options))
        return self._processes[-1]

    def stop(self):
        for process in reversed(self._processes):
            process.kill()
            process.wait()
        self._bus.shutdown(socket.SHUT_RDWR)
        self._kernel.join()
        self._bus.close()
        shutil.rmtree(self.folder)

    @property
    def writes(self):
        return [text for verb, text in self.transfers if verb == "write"]

    def _serve(self):
        while True:
            try:
                link, _ = self._bus.accept()
            except OSError:
                return
            with link:
                try:
                    link.sendall(self._answer(*link.recv(200).decode().split()))
                except (OSError, TypeError):  # the tool was killed
                    continue

    def _answer(self, verb, address, length, sent=""):
        address = int(address)
        data = bytes.fromhex(sent)
        if verb == "claim":
            return bytes([errno.EBUSY if address in self.owned else 0])
        self.transfers.append((verb, bytes([address, *data]).hex(" ").upper()))
        try:
            if verb == "read":
                return b"\0" + self.chip.read(address, data[0], int(length))
            if verb == "write":
                self.chip.write(address, data)
                self.after_write()
                return b"\0"
        except NoAnswer:
            return bytes([self.no_answer])
        return b"\0" if verb == "quick" and self.chip.acknowledges(address) else bytes([self.no_answer])
