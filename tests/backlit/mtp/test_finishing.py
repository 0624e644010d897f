"""Programming finishes and is logged, whatever becomes of the real process that does it."""

import json
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from tests.rig.bench import MTP_COMMAND, write_profile
from tests.rig.two_backlits.bench import BOTH_PATHS, shared_bench  # noqa: F401

pytestmark = pytest.mark.slow

PROGRAM = "mtp program p.toml --yes --serial A1"
ON_A_THREAD = """
import threading, backlit
with backlit.connect() as chip:
    worker = threading.Thread(target=lambda: chip.program_mtp("p.toml", serial="A1"))
    worker.start()
    worker.join()
"""
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


@pytest.fixture
def bench(shared_bench):  # noqa: F811
    write_profile("p.toml", "rtq4554", "SLOPE_SEL = 4")
    return shared_bench


def log(home):
    path = home / "mtp-log.jsonl"
    lines = path.read_text().splitlines() if path.exists() else []
    return [(entry["serial"], entry["result"]) for entry in map(json.loads, lines)]


def check_finished(bench, home):
    writes = [sent.text for sent in bench.sent if sent.kind == "write"]
    assert writes[writes.index(MTP_COMMAND) :] == [MTP_COMMAND, "2C FE 00 01", "2C FE 00 00"]
    assert log(home) == [("A1", "programmed")]
    assert list(home.glob("mtp-unfinished/*")) == []


@needs_signals
@BOTH_PATHS
def test_a_closed_terminal(bench, home, path):
    bench = bench(path)
    keyboard, terminal = os.openpty()
    process = bench.start(PROGRAM, stdin=terminal, stdout=terminal, stderr=terminal)
    os.close(terminal)

    def hang_up(client, text):
        if text == MTP_COMMAND:
            os.close(keyboard)
            for number in (signal.SIGHUP, signal.SIGTERM, signal.SIGQUIT):
                process.send_signal(number)

    bench.before = hang_up
    assert process.wait(60) == 0
    check_finished(bench, home)


@BOTH_PATHS
def test_a_closed_pipe(bench, home, path):
    bench = bench(path)
    process = bench.start(PROGRAM, stderr=subprocess.STDOUT)
    bench.before = lambda client, text: text == MTP_COMMAND and process.stdout.close()
    assert process.wait(60) == 0
    check_finished(bench, home)


@pytest.mark.skipif(sys.platform != "linux", reason="smbus2 needs Linux")
def test_a_hang_up_while_a_scripts_thread_programs(bench, home):
    bench = bench("linux")
    Path("script.py").write_text(ON_A_THREAD)
    process = bench.start("run script.py")
    bench.before = lambda client, text: text == MTP_COMMAND and process.send_signal(signal.SIGHUP)
    process.wait(60)
    check_finished(bench, home)


@pytest.mark.skipif(sys.platform != "linux", reason="smbus2 needs Linux")
def test_a_hang_up_before_the_command_stops_it_and_is_logged(bench, home):
    bench = bench("linux")
    process = bench.start(PROGRAM)
    bench.before = lambda client, text: text == "2C 40 90 00" and process.send_signal(signal.SIGHUP)
    assert process.wait(60) == -signal.SIGHUP
    assert log(home) == [("A1", "aborted")]
    assert bench.board.state.mtp.write_cycles == 0


@BOTH_PATHS
def test_a_kill_leaves_a_trace_that_the_next_run_reports_as_unknown(bench, backlit, home, path):
    bench = bench(path)
    at_command = threading.Event()
    may_go_on = threading.Event()
    bench.before = lambda client, text: text == MTP_COMMAND and (at_command.set(), may_go_on.wait(60))
    process = bench.start(PROGRAM)
    assert at_command.wait(60)
    assert "never finished" not in backlit("mtp read -d rtq4554 -b sim").err, "it is still alive"
    process.kill()
    process.wait()
    may_go_on.set()
    first, second = (backlit("mtp read -d rtq4554 -b sim").err for _ in range(2))
    assert ("board A1" in first and "unknown" in first) is True
    assert second == ""
    assert log(home) == [("A1", "unknown")]
