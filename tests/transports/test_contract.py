import contextlib

import pytest

from tests.rig.bench import new_board
from tests.rig.contract import TransportContract
from tests.rig.fake_i2c_dev import fake_node, only_linux
from transports.base import BusOptions
from transports.registry import open_bus


class Rig:
    def __init__(self, url, board):
        self.url, self._board = url, board

    def poke(self, address, register, word):
        with self._board() as board:
            board.write(address, bytes([register]) + word.to_bytes(2, "little"))

    def peek(self, address, register):
        with self._board() as board:
            return int.from_bytes(board.read(address, register, 2), "little")


class TestContract(TransportContract):
    @pytest.fixture(
        params=[
            "sim",
            "232h",
            "2232h",
            "4232h",
            "232h?batch=off",
            "232h?stretch=on,clock=400k",
            pytest.param("i2c", marks=only_linux),
            pytest.param("smbus", marks=only_linux),
        ]
    )
    def rig(self, request, usb, monkeypatch):
        if request.param == "sim":
            return Rig("sim:board.json", open_bus("sim:board.json", BusOptions()).changing)
        board = new_board("rtq4554")
        if request.param in ("i2c", "smbus"):
            url, _ = fake_node(monkeypatch, board, smbus_only=request.param == "smbus")
        else:
            model, mark, query = request.param.partition("?")
            usb.plug(board, model=model)
            url = f"ftdi://ftdi:{model}/1{mark}{query}"
        return Rig(url, lambda: contextlib.nullcontext(board))
