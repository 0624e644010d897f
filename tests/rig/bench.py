"""Helpers for tests on the simulated board."""

import os
import shutil
import sys
from pathlib import Path

import pytest

from backlit.bus.changes import Request
from backlit.bus.connection import Connection
from backlit.health.status import read_account, status_of
from devices.description.catalog import load_chip
from devices.physics.board import Board
from devices.physics.effective import Setup
from support.clock import SteppedClock
from transports.simulator.board import SimulatedBoard

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
EXAMPLES = ROOT / "resources" / "profiles"
BUS_CHIPS = ("rtq4554", "lp8866s", "lpq3336", "mpq3364")
ALL_CHIPS = (*BUS_CHIPS, "mpq3386")
MTP_COMMAND = "2C FE 00 80"


class Wire:
    """What reaches any simulated chip, as hex. `before` may be set to a function that is called at each transfer."""

    def __init__(self, monkeypatch):
        self.transfers = []
        self.before = None
        for kind in ("read", "write"):
            monkeypatch.setattr(SimulatedBoard, kind, self._recorded(kind, getattr(SimulatedBoard, kind)))

    def _recorded(self, kind, original):
        def transfer(board, address, data, *length):
            text = f"{address:02X} {bytes([data] if length else data).hex(' ').upper()}"
            if self.before:
                self.before(board, kind, text)
            self.transfers.append((kind, text, board.clock.now()))
            return original(board, address, data, *length)

        return transfer

    @property
    def writes(self):
        return [text for kind, text, _ in self.transfers if kind == "write"]

    @property
    def reads(self):
        return [text for kind, text, _ in self.transfers if kind == "read"]


def connect(chip, **options):
    """A connection to a fresh simulated board on a stepped clock, and that board."""
    connection = Connection.open(load_chip(chip), "sim", clock=SteppedClock(), **options)
    return connection, connection.simulator.simulation


def write(connection, codes, allow_risk=False):
    """Write settings through the gate, and return the words read back from their registers."""
    before = connection.allow
    connection.allow = before._replace(risk=allow_risk)
    try:
        receipt = connection.write(Request(codes))
    finally:
        connection.allow = before
    return {step.register.address: receipt.words[step.register.address] for step in receipt.writes}


def read_status(connection):
    return status_of(connection.chip, read_account(connection))


def new_board(chip, clock=None):
    return SimulatedBoard(load_chip(chip), clock or SteppedClock())


def write_profile(path, chip, fields="", board=""):
    Path(path).write_text(f'format = 1\nchip = "{chip}"\n[board]\n{board}\n[fields]\n{fields}\n', encoding="utf-8")
    return Path(path)


def missing(reason):
    """A user's machine may lack a system tool; CI on Linux may not."""
    if os.environ.get("BACKLIT_REQUIRE_TOOLS"):
        pytest.fail(reason)
    pytest.skip(reason)


def need(*tools):
    search = os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/sbin"])
    found = [shutil.which(tool, path=search) for tool in tools]
    if not all(found):
        missing(f"needs {', '.join(tools)}")
    return found[0]


MAIN = [sys.executable, str(ROOT / "main.py")]


def without_display():
    return {
        name: value
        for name, value in os.environ.items()
        if name not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    }


def demo(name, codes=(), **parts):
    chip = load_chip(name)
    return Setup.over_defaults(chip, dict(codes), Board.parse({**chip.spec.demo, **parts}))
