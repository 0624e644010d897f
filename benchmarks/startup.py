"""From starting the process to the first painted window, against a bare PySide6 window with one pyqtgraph plot."""

import os
import subprocess
import sys
import time
from statistics import median

from benchmarks.common import finish, report

RUNS = 9
# Installed code has its bytecode cached, as the baseline's libraries do.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# Says when a widget class has been painted: the timer fires once that paint has reached the screen.
ANNOUNCE = """
from PySide6.QtCore import QTimer
def announce(kind, counts=lambda widget: True):
    paint = kind.paintEvent
    def once(self, event):
        paint(self, event)
        if counts(self) and not hasattr(kind, "announced"):
            kind.announced = QTimer.singleShot(0, lambda: print(flush=True))
    kind.paintEvent = once
"""
BARE = """
from PySide6.QtWidgets import QApplication, QMainWindow
import pyqtgraph
announce(pyqtgraph.PlotWidget)
app, window, plot = QApplication([]), QMainWindow(), pyqtgraph.PlotWidget()
plot.plot([1, 3, 2])
window.setCentralWidget(plot)
window.resize(1366, 768)
window.show()
app.exec()
"""
DEMO = """
import gc
gc.disable()  # as main does before these imports
import main, gui.pages.dashboard.page as page, gui.pages.dashboard.timeline.panel as panel
announce(page.DashboardPage)
redraw = panel.TimelinePanel.redraw
def redraw_and_announce(self):
    from gui.pages.dashboard.timeline.plots import TimePlots
    panel.TimelinePanel.redraw = redraw
    announce(TimePlots, lambda plots: plots.view.trace.times)  # empty plots do not count
    redraw(self)
panel.TimelinePanel.redraw = redraw_and_announce
main.main(["--demo"])
"""


def time_to_lines(script: str, count: int) -> list[float]:
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, "-c", ANNOUNCE + script], stdout=subprocess.PIPE) as process:
        times = [
            time.perf_counter() - start if process.stdout.readline() else sys.exit("No window opened.")
            for _ in range(count)
        ]
        process.kill()
    return times


runs = [time_to_lines(BARE, 1) + time_to_lines(DEMO, 2) for _ in range(RUNS + 1)][1:]  # the first warms the caches
bare, window, plots = map(median, zip(*runs, strict=True))
report(
    f"Start: demo window {window:.2f} s, bare window {bare:.2f} s, ratio {window / bare:.2f}",
    "0.85 at most",
    window / bare <= 0.85,
)
report(f"Start: the demo's plots follow at {plots:.2f} s, ratio {plots / bare:.2f}", "1.3 at most", plots / bare <= 1.3)
finish()
