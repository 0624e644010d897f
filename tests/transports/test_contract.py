import pytest

from tests.rig.adapters.d2xx import StockDriver
from tests.rig.adapters.mcp2221 import Hidapi
from tests.rig.bench import new_board
from tests.rig.contract import Rig, TransportContract
from tests.rig.fake_i2c_dev import fake_node, only_linux
from transports.base import BusOptions
from transports.registry import open_bus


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
        return Rig.around(url, board)


class TestThroughD2xx(TransportContract):
    @pytest.fixture(params=["232h", "2232h", "4232h"])
    def rig(self, request, monkeypatch):
        StockDriver(monkeypatch).plug(board := new_board("rtq4554"), model=request.param)
        return Rig.around(f"ftdi://ftdi:{request.param}/{1 if request.param == '232h' else 2}", board)


class TestMcp2221(TransportContract):
    @pytest.fixture(params=[0, 3], ids=["quick", "slow"])
    def rig(self, request, monkeypatch):
        Hidapi(monkeypatch).plug(board := new_board("rtq4554")).slowness = request.param
        return Rig.around("mcp2221:", board)
