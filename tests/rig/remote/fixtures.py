import contextlib

import pytest

from support.clock import Clock
from tests.rig.bench import new_board
from tests.rig.remote.board import RemoteBoard
from tests.rig.remote.ways import Adbd, Console, Pipe, Sshd


@contextlib.contextmanager
def running_boards(monkeypatch):
    with contextlib.ExitStack() as running:

        def start(way, tools="i2c-tools", shell="dash", chip="rtq4554", **options):
            board = RemoteBoard(new_board(chip, Clock()), tools, shell)
            running.callback(board.stop)
            if way == "console":
                console = Console(board, **options)
                running.callback(console.stop)
                return board, console
            return board, {"pipe": Pipe, "ssh": Sshd, "adb": Adbd}[way](board, monkeypatch, **options)

        yield start


@pytest.fixture
def remote(monkeypatch):
    """Start a board, and return it with the way into it: pipe, ssh, adb or console."""
    with running_boards(monkeypatch) as start:
        yield start
