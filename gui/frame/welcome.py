"""The first start: the adapters found, the chips, and the demo."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QVBoxLayout, QWidget

import resources
from devices.description.model import Chip
from gui.widgets.basic import STRETCH, button, column, holding, label, row, scrolling
from support.errors import InputError
from transports.base import BusInfo

_NO_ADAPTERS = (
    "None found. Plug in an FT232H, FT2232H, FT4232H or MCP2221A; on Linux, /dev/i2c buses work too. "
    "Remote… reaches a chip on a board's own bus, over SSH, ADB or a serial console."
)


def _replace(layout: QVBoxLayout, widgets: Sequence[QWidget]) -> None:
    while item := layout.takeAt(0):
        if old := item.widget():
            old.deleteLater()
    for widget in widgets:
        layout.addWidget(widget)


class Welcome(QWidget):
    demo_requested = Signal()
    chip_chosen = Signal(object)
    bus_chosen = Signal(str)
    search_requested = Signal()

    def __init__(self) -> None:
        super().__init__()
        logo = label()
        logo.setPixmap(QIcon(str(resources.FOLDER / "icons" / "backlit.svg")).pixmap(56, 56))
        demo = button("Start the demo", self.demo_requested.emit, "A simulated board: no hardware is needed", "primary")
        demo.setMinimumSize(170, 38)
        heading = column(
            label("Backlit", "title"), label("Light, tune and program a display backlight.", "muted"), gap=0
        )
        self._chips = column(gap=6)
        self._buses = column(label("Looking for adapters…", "muted"), gap=6)
        search = button("Look again", self.search_requested.emit)
        lists = row(
            column(label("Chips", "heading"), self._chips, STRETCH),
            column(label("Adapters", "heading"), self._buses, row(search, STRETCH), STRETCH),
            gap=28,
            grow=(3, 2),
        )
        body = holding(column(row(logo, heading, STRETCH, demo, gap=14), lists, gap=28))
        body.setFixedWidth(860)
        centred = column(STRETCH, body, STRETCH, grow=(2, 0, 3))
        centred.setAlignment(body, Qt.AlignmentFlag.AlignHCenter)
        self.setLayout(column(scrolling(centred)))

    def show_chips(self, chips: Sequence[Chip], broken: Sequence[InputError]) -> None:
        widgets: list[QWidget] = []
        for chip in chips:
            text = f"{chip.name}  ·  {chip.spec.vendor}\n{chip.spec.summary}"
            widgets.append(button(text, partial(self.chip_chosen.emit, chip), "Open this chip", "choice"))
        widgets += [label(str(error)[:400], "problem", wrap=True) for error in broken]
        _replace(self._chips, widgets)

    def show_buses(self, buses: Sequence[BusInfo]) -> None:
        widgets = [self._offer(bus) for bus in buses if bus.url != "sim"]
        _replace(self._buses, widgets or [label(_NO_ADAPTERS, "muted", wrap=True)])

    def _offer(self, bus: BusInfo) -> QWidget:
        if bus.problem:
            return label(f"{bus.url} {bus.description}: {bus.problem}".strip(), "assumed", wrap=True)
        return button(f"{bus.description}\n{bus.url}", partial(self.bus_chosen.emit, bus.url), "Use this bus", "choice")
