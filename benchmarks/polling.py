"""The longest wait between two polls at 20 Hz, while every page and every view is opened for the first time."""

import asyncio
import time
from itertools import pairwise

from PySide6.QtWidgets import QTabBar

from benchmarks.common import finish, in_demo_window, report
from gui.frame.pages import PAGES
from gui.state.open_chip import OpenChip
from gui.theme import apply_theme

INTERVAL = 1 / 20
times: list[float] = []
poll = OpenChip.poll


def timed_poll(opened: OpenChip, everything: bool = False):
    times.append(time.perf_counter())
    return poll(opened, everything)


async def longest_gap(action) -> float:
    """In intervals."""
    del times[:-1]
    action()
    await asyncio.sleep(0.7)
    return max(after - before for before, after in pairwise([*times, time.perf_counter()])) / INTERVAL


async def measure(window) -> None:
    window.workspace.session.poll_interval = INTERVAL
    gaps = {"at rest": await longest_gap(lambda: None)}
    for name in PAGES:
        gaps[name] = await longest_gap(lambda name=name: window.pages.open(name))
        for bar in window.pages.open(name).findChildren(QTabBar):
            for index in range(bar.count()):
                view = f"{name}, {bar.tabText(index)}"
                gaps[view] = await longest_gap(lambda bar=bar, index=index: bar.setCurrentIndex(index))
    gaps["the dark theme"] = await longest_gap(lambda: apply_theme("dark"))
    gaps["a second's work on the window's thread"] = await longest_gap(work_for_a_second)
    worst = sorted(gaps, key=gaps.get, reverse=True)
    listed = "; ".join(f"{gaps[name]:.1f} for {name}" for name in worst[:4])
    report(f"Polling: the longest gaps, in intervals, are {listed}", "3", gaps[worst[0]] <= 3)


def work_for_a_second() -> None:
    end = time.perf_counter() + 1
    while time.perf_counter() < end:
        pass


OpenChip.poll = timed_poll
in_demo_window("rtq4554", measure)
finish()
