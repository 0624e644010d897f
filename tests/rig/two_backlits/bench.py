"""The test's side: it serves the board, starts Backlits, and keeps what each sent."""

import contextlib
import copyreg
import errno
import os
import subprocess
import sys
import threading
import time
from array import array
from multiprocessing.connection import Client, Listener
from pathlib import Path
from typing import NamedTuple

import pytest
from usb.core import USBError

from support.clock import Clock
from tests.rig.bench import ROOT, new_board
from tests.rig.emulated_ftdi import UsbBus
from tests.rig.fake_i2c_dev import only_linux

BOTH_PATHS = pytest.mark.parametrize("path", [pytest.param("linux", marks=only_linux), "ftdi"])
copyreg.pickle(USBError, lambda error: (USBError, (error.strerror, error.backend_error_code, error.errno)))


class Sent(NamedTuple):
    client: int
    """Backlits are numbered as they connect, from 0."""
    kind: str
    text: str
    time: float


class _RealClock(Clock):
    def now(self):
        return time.time()


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)


class SharedBench:
    """`before(client, text)` is called ahead of each I2C transfer, while its sender waits."""

    def __init__(self, path, chip="rtq4554"):
        self.path = path
        self.board = new_board(chip, _RealClock())
        self.sent = []
        self.usb_requests = []
        self.before = None
        self.lock = threading.RLock()
        self._client = None
        self._claimant = None
        self._usb = UsbBus()
        self._processes = []
        self.adapter = self._usb.plug(self.board, wired=True)
        Path("i2c-9").touch()
        self.bus = str(Path("i2c-9").resolve()) if path == "linux" else "ftdi://ftdi:232h/1?clock=400k,en=AD4"
        for kind in ("read", "write"):
            setattr(self.board, kind, self._recorded(kind, getattr(self.board, kind)))
        self._listener = Listener()
        self._is_closing = False
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    def _recorded(self, kind, original):
        def transfer(address, data, *length):
            text = f"{address:02X} {bytes([data] if length else data).hex(' ').upper()}"
            if self.before:
                self.before(self._client, text)
            self.sent.append(Sent(self._client, kind, text, time.time()))
            return original(address, data, *length)

        return transfer

    def _accept(self):
        number = 0
        while (link := self._listener.accept()) and not self._is_closing:
            threading.Thread(target=self._serve, args=(link, number), daemon=True).start()
            number += 1

    def _serve(self, link, client):
        with link, contextlib.suppress(EOFError, OSError):
            while True:
                name, *arguments = link.recv()
                with self.lock:
                    self._client = client
                    try:
                        reply = False, (self._usb_call if name == "usb" else getattr(self.board, name))(*arguments)
                    except Exception as error:
                        reply = True, error
                link.send(reply)
        if self._claimant == client:  # as the kernel does for a process that has ended
            self._claimant = None

    def _usb_call(self, name, arguments):
        """Like Linux, this refuses a second claim, but lets anyone's vendor requests through."""
        if name == "enumerate_devices":
            return ["adapter"], {}
        if name in ("claim_interface", "bulk_write", "bulk_read"):
            if self._claimant not in (None, self._client):
                raise USBError("Resource busy", -6, errno.EBUSY)
            self._claimant = self._client
        elif name in ("release_interface", "close_device") and self._claimant == self._client:
            self._claimant = None
        requests = self.adapter.requests
        result = getattr(self._usb, name)(self.adapter, *arguments[1:])
        self.usb_requests += [self._client] * (self.adapter.requests - requests)
        buffers = {index: value for index, value in enumerate(arguments) if isinstance(value, array)}
        return "adapter" if result is self.adapter else result, buffers

    def start(self, words, **options):
        environment = {**os.environ, "PYTHONPATH": str(ROOT), "BACKLIT_BUS": self.bus}
        environment["BACKLIT_DEVICE"] = self.board.chip.id
        environment |= options.pop("env", {})
        command = [sys.executable, "-m", "tests.rig.two_backlits.child", self.path, self._listener.address]
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        command += words.split()
        self._processes.append(subprocess.Popen(command, env=environment, encoding="utf-8", **streams))
        return self._processes[-1]

    def run(self, words, **options):
        process = self.start(words, **options)
        out, err = process.communicate(timeout=120)
        return subprocess.CompletedProcess(words, process.returncode, out, err)

    def watch(self, interval=0.01, **options):
        """Returns once it is polling. It prints to watch.txt."""
        with Path("watch.txt").open("w") as output:
            process = self.start(f"watch --interval {interval}", stdout=output, stderr=output, **options)
        wait_until(lambda: "faults:" in Path("watch.txt").read_text(errors="replace"))
        return process

    def close(self):
        for process in self._processes:
            process.kill()
            process.wait()
            for stream in filter(None, (process.stdout, process.stderr)):
                stream.close()
        self._is_closing = True
        Client(self._listener.address).close()
        self._acceptor.join()
        self._listener.close()


@pytest.fixture
def shared_bench():
    with contextlib.ExitStack() as stack:
        yield lambda *arguments: stack.enter_context(contextlib.closing(SharedBench(*arguments)))
