"""Programming the simulated MTP: undisturbed, interrupted, and beside a second Backlit."""

import json
import subprocess
import time
from pathlib import Path

import pytest

from installer.windows.proof import console
from installer.windows.proof.app import BOARD, COMMAND, PROFILE, backlit, mtp_log, until

# The installed command line, on a chip that takes the MTP command and then holds the bus until the test says so.
_PAUSING_SCRIPT = """
import sys, time
from pathlib import Path
from main import main
from transports.simulator.transport import SimulatorTransport

write = SimulatorTransport.write

def write_and_pause(transport, address, data):
    write(transport, address, data)
    if bytes(data) == bytes.fromhex("FE 00 80"):
        Path("burning").touch()
        while not Path("go on").exists():
            time.sleep(0.02)

SimulatorTransport.write = write_and_pause
sys.exit(main(sys.argv[1:]))
"""


@pytest.fixture
def programming(start, request):
    """A Backlit in a console of its own, just after the MTP command has gone out."""
    Path("pausing.py").write_text(_PAUSING_SCRIPT)
    command = ("mtp", "program", PROFILE, "--yes", "--serial", request.node.name, *BOARD)
    process = start(COMMAND, "run", "pausing.py", *command, creationflags=subprocess.CREATE_NEW_CONSOLE)
    until(lambda: Path("burning").exists() or process.poll() is not None, "the MTP command went out")
    assert process.poll() is None
    return process


def logged(serial):
    return [entry["result"] for entry in mtp_log() if entry["serial"] == serial]


def test_programming_backs_up_stores_and_logs():
    result = json.loads(backlit("mtp", "program", PROFILE, "--yes", "--json", "--serial", "板-1", *BOARD).stdout)
    assert result["passed"] and Path(result["backup"]).is_file()
    backlit("bench", "--power-cycle", *BOARD)
    assert "256 ms" in backlit("get", "SLOPE_SEL", *BOARD).stdout
    assert logged("板-1") == ["programmed"]


@pytest.mark.parametrize(
    "event", [console.CTRL_C, console.CTRL_BREAK, console.CLOSE], ids=["ctrl-c", "ctrl-break", "close"]
)
class TestConsoleEvents:
    def test_programming_finishes(self, programming, event, request):
        console.send(event, programming.pid)
        time.sleep(0.5)
        assert programming.poll() is None
        Path("go on").touch()
        programming.wait(60)
        assert logged(request.node.name) == ["programmed"]

    def test_watching_ends(self, start, event):
        """It shows too that the events arrive."""
        watch = start(COMMAND, "watch", "--csv", "r.csv", *BOARD, creationflags=subprocess.CREATE_NEW_CONSOLE)
        until(lambda: Path("r.csv").exists() and Path("r.csv").read_bytes().count(b"\n") > 3, "watching began")
        assert watch.poll() is None
        console.send(event, watch.pid)
        watch.wait(60)
        assert Path("r.csv").read_bytes().endswith(b"\n")


def test_a_second_backlit_waits_for_the_first(programming, start):
    second = start(COMMAND, "get", "SLOPE_SEL", *BOARD, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    assert b"Waiting for another Backlit" in second.stderr.readline()
    assert second.poll() is None
    Path("go on").touch()
    assert programming.wait(60) == 0
    assert second.wait(60) == 0
    assert b"256 ms" in second.stdout.read()


def test_a_killed_backlit_frees_the_bus_and_leaves_a_trace(programming, request):
    programming.kill()
    programming.wait(60)
    backlit("mtp", "read", *BOARD)
    assert logged(request.node.name) == ["unknown"]
