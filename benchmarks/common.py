"""What the benchmarks share."""

import asyncio
import resource
import sys
import time
from collections.abc import Awaitable, Callable
from itertools import pairwise
from pathlib import Path

_missed: list[str] = []


def report(text: str, target: str = "", met: bool = True) -> None:
    verdict = f"  [target: {target}, {'met' if met else 'MISSED'}]"
    print(text + verdict if target else text, flush=True)
    if not met:
        _missed.append(text)


def finish() -> None:
    sys.exit(bool(_missed))


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def percentile(values: list[float], share: float) -> float:
    return sorted(values)[min(len(values) - 1, int(share * len(values)))]


async def loop_gaps(is_over: Callable[[], bool]) -> list[float]:
    """Milliseconds between the turns of a 5 ms timer, which grow whenever the event loop is held up."""
    from PySide6.QtCore import Qt, QTimer

    times = [time.perf_counter()]
    timer = QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: times.append(time.perf_counter()))
    timer.start()
    while not is_over():
        await asyncio.sleep(0.05)
    timer.stop()
    return [(after - before) * 1e3 for before, after in pairwise(times)]


def in_demo_window(chip: str, measure: Callable[..., Awaitable[None]]) -> None:
    from PySide6.QtWidgets import QApplication

    # isort: split
    import qasync

    from devices.description.catalog import load_chip
    from gui.app import start_window

    async def run() -> None:
        window = await start_window(load_chip(chip), None, None, demo=True)
        window.resize(1366, 768)
        await asyncio.sleep(2)
        await measure(window)
        await window.shut_down()

    app = QApplication([])
    with qasync.QEventLoop(app) as loop:
        loop.run_until_complete(run())
