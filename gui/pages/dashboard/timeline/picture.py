"""A stretch of the timeline as a picture, of the same size whatever the window's."""

from datetime import datetime
from pathlib import Path

from PySide6.QtCore import QBuffer

from gui.pages.dashboard.timeline.channels import Strips
from gui.pages.dashboard.timeline.plots import TimePlots
from gui.state.recorder import Recorder
from gui.state.time_view import TimeView
from gui.widgets.basic import card, label
from support.textfiles import write_atomically
from transports.registry import scheme_of

_SIZE = (1400, 620)


def save_picture(recorder: Recorder, strips: Strips, path: Path, start: float, end: float) -> None:
    view = TimeView(recorder.view.trace)
    view.show_span(start, end)
    plots = TimePlots(view)
    plots.strips = strips
    board = ", simulated" if scheme_of(recorder.bus) == "sim" else ""
    title = f"{view.trace.chip.name}{board}, from {datetime.fromtimestamp(start):%Y-%m-%d %H:%M:%S}"
    sheet = card(label(title, "heading"), plots, grow=(0, 1))
    sheet.resize(*_SIZE)
    buffer = QBuffer()
    sheet.grab().save(buffer, "PNG")
    write_atomically(path, bytes(buffer.data().data()))
