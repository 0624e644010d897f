"""An hour at 50 polls a second: how long the window takes to open it, and its event loop while it is panned."""

import asyncio
import os
import random
import time
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from backlit.health.history import History
from backlit.health.monitor import Poller, Sample
from backlit.health.timeline.recording import Recording
from benchmarks.common import finish, in_demo_window, loop_gaps, percentile, report
from devices.physics.effective import Setup
from tests.rig.bench import connect

POLLS = 3600 * 50
path = Path(os.environ["BACKLIT_HOME"], "hour.csv")


def one_minute(connection, board) -> list[Sample]:
    """Five seconds of the simulator with a cold crank in them, and a quiet rest."""
    poller = Poller(connection)
    samples = []
    board.play("cold-crank")
    for _ in range(250):
        connection.clock.sleep(0.02)
        samples.append(poller.poll())
    connection.clear_faults(samples[-1].faults)
    return samples + [poller.poll()] + [poller.poll()] * 2749


def write_recording() -> None:
    connection, board = connect("rtq4554")
    rng = random.Random(1)
    chip = connection.chip
    minute = one_minute(connection, board)
    history = History(chip)
    recording = Recording(path, Setup(chip, {}, board.circuit), "sim")
    noisy = [chip.role(role).address for role in ("boost_code", "pwm_in", "pwm_out")]
    for index in range(POLLS):
        sample = minute[index % len(minute)]
        noise = {at: sample.words[at] ^ rng.getrandbits(7) for at in noisy if sample.words}
        sample = replace(sample, time=1.7e9 + index / 50, words={**sample.words, **noise}, has_settings=False)
        recording.add(sample, history.add(sample))
    recording.close()


async def measure(window) -> None:
    await window.workspace.session.close()
    start = time.perf_counter()
    await window.documents.open(path)
    plots = next(widget for widget in window.findChildren(QWidget) if widget.accessibleName() == "Plots")
    plots.repaint()
    taken = time.perf_counter() - start
    report(f"Timeline: an hour opens in {taken:.2f} s", "3 s", taken < 3 and len(plots.view.trace.times) == POLLS)
    view = plots.view
    rng = random.Random(2)
    moves = {
        "panned with the whole hour in view": lambda: view.pan(rng.uniform(-30, 30)),
        "panned with a minute in view": lambda: view.pan(-2),
        "scrubbed, with the diagnosis following": lambda: view.put_cursor(0, rng.uniform(*view.trace.span)),
    }
    for what, move in moves.items():
        await asyncio.sleep(0.5)
        mouse = QTimer(interval=16)
        end = time.perf_counter() + 8
        mouse.timeout.connect(move)
        mouse.start()
        worst = percentile(await loop_gaps(lambda end=end: time.perf_counter() > end), 0.99)
        mouse.stop()
        target = "16 ms" if "panned" in what else ""
        report(f"Timeline: {what}, 99 % of gaps are under {worst:.1f} ms", target, not target or worst < 16)
        view.zoom(60 / view.seconds_shown, sum(view.edges) / 2)


write_recording()
in_demo_window("rtq4554", measure)
finish()
