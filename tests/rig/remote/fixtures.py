import contextlib

import pytest

from support.clock import Clock
from tests.rig.bench import new_board
from tests.rig.remote.board import RemoteBoard
from tests.rig.remote.ways import Adbd, Console, Dropbear, OldAdbd, Pipe, Sshd


@contextlib.contextmanager
def running_boards(monkeypatch):
    with contextlib.ExitStack() as running:

        def start(way, tools="i2c-tools", shell="dash", chip="rtq4554", **options):
            board = RemoteBoard(new_board(chip, Clock()), tools, shell)
            running.callback(board.stop)
            if way == "console":
                monkeypatch.setattr("transports.shell.console.LISTEN_TIME", options.pop("listen_time", 0.05))
                console = Console(board, **options)
                running.callback(console.stop)
                return board, console
            kinds = {"pipe": Pipe, "ssh": Sshd, "dropbear": Dropbear, "adb": Adbd, "old adb": OldAdbd}
            return board, kinds[way](board, monkeypatch, **options)

        yield start


@pytest.fixture
def remote(monkeypatch):
    """Start a board, and return it with the way into it: pipe, ssh, dropbear, adb, old adb or console."""
    with running_boards(monkeypatch) as start:
        yield start
