"""The contract, through real servers, shells and tools."""

import pytest

from tests.rig.contract import Rig, TransportContract
from tests.rig.remote.fixtures import running_boards

pytestmark = pytest.mark.slow

# Each way, each kind of tools and each shell at least once; all the tools over SSH.
SET_UPS = [
    ("ssh", "i2c-tools", "dash"),
    ("ssh", "busybox", "ash"),
    ("ssh", "newer toybox", "mksh"),
    ("adb", "newer toybox", "mksh"),
    ("old adb", "busybox", "ash"),
    ("console", "busybox", "ash"),
    ("console", "i2c-tools", "bash"),
]


@pytest.fixture(scope="module", params=SET_UPS, ids="-".join)
def rig(request):
    with pytest.MonkeyPatch.context() as monkeypatch, running_boards(monkeypatch) as start:
        board, way = start(*request.param)
        yield Rig.around(way.url, board.chip)


class TestContract(TransportContract):
    pass
