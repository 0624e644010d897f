import copy
import functools
import gc
import json
import os
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from backlit.bus.link import Link
from cli.app import run
from support.clock import Clock, SteppedClock
from tests.rig.adapters.mcp2221 import Hidapi
from tests.rig.bench import ROOT, Wire
from tests.rig.emulated_ftdi import plugged_in
from transports.simulator.board import SimulatedBoard

os.environ["QT_QPA_PLATFORM"] = os.environ.get("BACKLIT_TEST_PLATFORM", "offscreen")
if os.name == "nt":  # there the offscreen plug-in finds no fonts by itself
    os.environ.setdefault("QT_QPA_FONTDIR", os.path.expandvars(r"%WINDIR%\Fonts"))

ON_REAL_TIME = [ROOT / "tests" / folder for folder in ("gui", "transports", "backlit/bus/sharing")]
CLOCK_TICK = 1e-5
"""Seconds that each look at the clock takes, so that no two moments are the same."""


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="also run the long sweeps, and the tests with real processes")


def is_quick_run(config):
    """Tests that are asked for by their path all run."""
    return not config.getoption("--all") and config.args_source != config.ArgsSource.ARGS


def pytest_configure(config):
    settings.register_profile(
        "seeded",
        derandomize=True,
        deadline=None,
        database=None,
        max_examples=8 if is_quick_run(config) else 60,
        suppress_health_check=list(HealthCheck),
    )
    settings.load_profile("seeded")


def pytest_collection_modifyitems(config, items):
    gc.freeze()  # or every collection would walk all that has been imported
    if not is_quick_run(config):
        return
    kept = []
    left_out = []
    sampled = set()
    for item in items:
        markers = {marker.name for marker in item.iter_markers()}
        test = item.nodeid.partition("[")[0]
        if markers & {"sweep", "slow"} or test in sampled:
            left_out.append(item)
            continue
        kept.append(item)
        if "sampled" in markers:
            sampled.add(test)
    items[:] = kept
    config.hook.pytest_deselected(items=left_out)


@pytest.fixture(autouse=True, scope="session")
def shortcuts():
    """Flushing to the disk, and bringing a fresh simulated board up, would take a fifth of the suite's time."""
    start_board = SimulatedBoard.__init__

    @functools.cache
    def settled_state(chip):
        board = SimulatedBoard.__new__(SimulatedBoard)
        start_board(board, chip, SteppedClock())
        return board.state

    def start_settled(board, chip, clock, state=None):
        start_board(board, chip, clock, state or copy.deepcopy(settled_state(chip)))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(SimulatedBoard, "__init__", start_settled)
        patch.setattr(os, "fsync", lambda handle: None)
        yield


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Each test has its own user folder and working folder."""
    monkeypatch.setenv("BACKLIT_HOME", str(tmp_path / "home"))
    locks = tmp_path.with_name(f"{tmp_path.name}-locks")  # the emulated adapters of all tests have one name
    locks.mkdir()
    monkeypatch.setenv("BACKLIT_LOCKS", str(locks))
    monkeypatch.setattr("backlit.bus.sharing.buslock.system_folders", list)
    monkeypatch.delenv("BACKLIT_DEVICE", raising=False)
    monkeypatch.delenv("BACKLIT_BUS", raising=False)
    monkeypatch.setattr("transports.shell.questions._front_end", None)  # an earlier test's window
    monkeypatch.chdir(tmp_path)
    return tmp_path / "home"


def needs_real_time(test):
    """Qt's timers, other threads and other processes all run on real time."""
    return test.get_closest_marker("slow") or any(test.path.is_relative_to(folder) for folder in ON_REAL_TIME)


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch, request):
    """A sleep on a real clock moves every clock forward instead. Where it can, real time is left out altogether."""
    skipped = 0.0
    start = time.time()
    real_now = Clock.now

    def sleep(clock, seconds):
        nonlocal skipped
        skipped += seconds

    def now_with_real_time(clock):
        return real_now(clock) + skipped

    def now_without_real_time(clock):
        sleep(clock, CLOCK_TICK)
        return start + skipped

    monkeypatch.setattr(Clock, "sleep", sleep)
    monkeypatch.setattr(Clock, "now", now_with_real_time if needs_real_time(request.node) else now_without_real_time)


@pytest.fixture(autouse=True)
def usb(monkeypatch):
    """An empty, emulated USB bus, so that no test can reach a real adapter."""
    Hidapi(monkeypatch)
    monkeypatch.setattr("transports.ftdi.d2xx.load_library", lambda: None)
    with plugged_in() as bus:
        yield bus


@pytest.fixture(autouse=True)
def only_the_gate_writes(monkeypatch):
    """Any test fails in which Backlit's own code, other than the gate, writes a register."""
    write = Link.write

    def watched(link, register, word):
        caller = Path(sys._getframe(1).f_code.co_filename)
        assert caller.name == "gate.py" or caller.is_relative_to(ROOT / "tests"), f"{caller} goes round the gate"
        write(link, register, word)

    monkeypatch.setattr(Link, "write", watched)


@pytest.fixture
def wire(monkeypatch):
    return Wire(monkeypatch)


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def backlit(capsys):
    """Run a command line. The first argument is split at spaces; further ones are taken whole."""

    def command(words, *whole):
        status = run([*words.split(), *map(str, whole)])
        captured = capsys.readouterr()
        assert "unexpected" not in captured.err, captured.err
        return Outcome(status, captured.out, captured.err)

    return command
