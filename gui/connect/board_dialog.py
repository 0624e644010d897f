"""Choose a bus behind a board's shell."""

import asyncio
import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QFormLayout, QListWidget, QListWidgetItem, QWidget

from gui.state.tasks import Tasks
from gui.widgets.basic import (
    STRETCH,
    Combo,
    as_tooltip,
    button,
    checkbox,
    column,
    label,
    line_edit,
    named,
    restyle,
    row,
)
from support.errors import BacklitError, InputError
from transports.base import BusInfo
from transports.shell.adb import list_devices
from transports.shell.ports import list_ports
from transports.shell.transport import list_board_buses
from transports.shell.url import DEFAULT_BAUD, ShellUrl, from_parts, parse_url

_BAUD_RATES = (9600, 38400, 57600, DEFAULT_BAUD, 230400, 460800, 921600, 1500000)
# For each way: its title, what its place is called, an example, and what to do first.
_WAYS = {
    "ssh": (
        "SSH",
        "Host",
        "user@host or user@host:port",
        "Your keys and ~/.ssh/config apply. If the board wants a password, you are asked for it.",
    ),
    "adb": ("ADB", "Device", "empty for the only device", "The bus usually needs `adb root`."),
    "serial": ("Serial console", "Port", "COM3 or /dev/ttyUSB0", "Log in with a terminal program first, and close it."),
}
_FINDERS: dict[str, Callable[[], list[BusInfo]]] = {"adb": list_devices, "serial": list_ports}
_URL = Qt.ItemDataRole.UserRole


class BoardDialog(QDialog):
    def __init__(self, parent: QWidget, tasks: Tasks, recent: Sequence[str], current: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Connect through a board's shell")
        self.url = ""
        self._tasks = tasks
        self._recent = _readable(recent)
        self._searches: dict[QListWidget, asyncio.Task[None]] = {}
        self._way = Combo("Way", [(title, way) for way, (title, *_) in _WAYS.items()]).on_pick(self._start_over)
        self._place_label = label()
        self._place = line_edit("Board")
        self._baud = Combo("Baud rate", [(f"{rate} baud", rate) for rate in _BAUD_RATES], width=11)
        self._tools = line_edit("Tools", "found by itself", "The board's folder of I2C tools, or its BusyBox")
        self._dtr = checkbox("Assert DTR", bool, "Some boards wire it to reset, and some USB consoles need it")
        self._rts = checkbox("Assert RTS", bool, "Some boards wire it to reset, and flow control needs it")
        self._boards = _list("Boards")
        self._buses = _list("Buses")
        self._message = named(label(wrap=True), "Board's message")
        self._message.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._message.setFixedHeight(3 * self.fontMetrics().lineSpacing() + 4)
        self._look = button("Look again", self._list_boards)
        self._list = button("List buses", self._list_buses, "Visits the board. Nothing is sent on any bus.")
        self._connect = button("Use this bus", self._use)
        self._lay_out()
        self._place.textEdited.connect(self._forget_buses)
        self._boards.currentItemChanged.connect(self._take_board)
        self._buses.currentItemChanged.connect(self._refresh_buttons)
        self._buses.itemDoubleClicked.connect(self._use)
        self.finished.connect(self._stop_searching)
        first = next(iter(_readable([current]) + self._recent), ShellUrl("ssh", ""))
        self._way.select(first.way)
        self._start_over(first.way)
        self._show(first)
        self._place.setFocus()

    def _lay_out(self) -> None:
        form = QFormLayout()
        form.addRow("Way", row(self._way, self._look, grow=(1,)))
        form.addRow("Boards", self._boards)
        form.addRow(self._place_label, row(self._place, self._baud, self._list, grow=(1,)))
        form.addRow("Buses", self._buses)
        form.addRow("Tools", row(self._tools, self._dtr, self._rts, grow=(1,)))
        buttons = row(STRETCH, button("Cancel", self.reject), self._connect)
        self.setLayout(column(form, self._message, buttons, margin=14))
        self.resize(620, 480)

    def _start_over(self, way: str) -> None:
        _, noun, example, advice = _WAYS[way]
        self._place_label.setText(noun)
        self._place.setPlaceholderText(example)
        for control in (self._baud, self._dtr, self._rts):
            control.setVisible(way == "serial")
        self._look.setEnabled(way in _FINDERS)
        self._show(ShellUrl(way, ""))
        self._say(advice)
        self._list_boards()

    def _take_board(self, item: QListWidgetItem | None) -> None:
        if item:
            self._show(parse_url(item.data(_URL)))

    def _show(self, url: ShellUrl) -> None:
        self._place.setText(url.destination)
        self._tools.setText(url.tools)
        self._dtr.setChecked(url.dtr)
        self._rts.setChecked(url.rts)
        if self._baud.findData(url.baud) < 0:
            self._baud.addItem(f"{url.baud} baud", url.baud)
        self._baud.select(url.baud)
        self._forget_buses()
        if url.bus is not None:
            self._add_buses([BusInfo(str(url), "")])

    def _say(self, text: str, is_problem: bool = False) -> None:
        self._message.setText(text)
        self._message.setToolTip(as_tooltip(text))
        restyle(self._message, "kind", "problem" if is_problem else "muted")

    def _entered(self) -> ShellUrl | None:
        try:
            url = from_parts(self._way.currentData(), self._place.text(), self._baud.currentData(), self._tools.text())
        except InputError as error:
            self._say(str(error), is_problem=True)
            return None
        return replace(url, dtr=self._dtr.isChecked(), rts=self._rts.isChecked())

    def _list_boards(self) -> None:
        way = self._way.currentData()
        self._stop_searching(only=self._boards)
        self._boards.clear()
        for url in self._recent:
            if url.way == way:
                _add(self._boards, f"{url.destination or 'The only device'}, bus {url.bus}   (recent)", str(url))
        if way in _FINDERS:
            self._search(self._boards, _FINDERS[way], self._add_boards)

    def _add_boards(self, found: list[BusInfo]) -> None:
        for board in found:
            for url in _readable([board.url]):
                _add(self._boards, f"{url.destination}   {board.problem or board.description}", board.url)
        if not found:
            self._say(f"No {_WAYS[self._way.currentData()][1].lower()} was found. Plug it in, and look again.")

    def _list_buses(self) -> None:
        if url := self._entered():
            self._forget_buses()
            self._say("Asking the board…")
            self._search(self._buses, lambda: list_board_buses(str(url)), self._offer_buses)

    def _offer_buses(self, buses: list[BusInfo]) -> None:
        self._add_buses(buses)
        self._buses.setFocus()
        self._say("Choose the display's bus. Others may carry parts that should not be probed.")

    def _add_buses(self, buses: list[BusInfo]) -> None:
        for bus in buses:
            _add(self._buses, f"i2c-{parse_url(bus.url).bus}   {bus.description}".strip(), bus.url)
        if len(buses) == 1:
            self._buses.setCurrentRow(0)

    def _forget_buses(self) -> None:
        self._stop_searching(only=self._buses)
        self._buses.clear()
        self._refresh_buttons()

    def _refresh_buttons(self) -> None:
        """Enter does the next thing: list the buses, then use the chosen one."""
        has_bus = self._buses.currentItem() is not None
        self._connect.setEnabled(has_bus)
        for candidate, is_next in ((self._list, not has_bus), (self._connect, has_bus)):
            candidate.setDefault(is_next)
            restyle(candidate, "kind", "primary" if is_next else "")

    def _search(
        self, target: QListWidget, find: Callable[[], list[BusInfo]], take: Callable[[list[BusInfo]], None]
    ) -> None:
        async def search() -> None:
            try:
                take(await self._tasks.in_background(find))
            except BacklitError as error:
                self._say(str(error), is_problem=True)

        self._searches[target] = self._tasks.spawn(search())

    def _stop_searching(self, *_: object, only: QListWidget | None = None) -> None:
        for target, task in self._searches.items():
            if only in (None, target):
                task.cancel()

    def _use(self) -> None:
        chosen = self._buses.currentItem()
        if chosen and (url := self._entered()):
            self.url = str(replace(url, bus=parse_url(chosen.data(_URL)).bus))
            self.accept()


def _readable(urls: Sequence[str]) -> list[ShellUrl]:
    boards = []
    for url in urls:
        with contextlib.suppress(InputError):
            boards.append(parse_url(url))
    return boards


def _list(name: str) -> QListWidget:
    made = named(QListWidget(), name)
    made.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return made


def _add(target: QListWidget, text: str, url: str) -> None:
    item = QListWidgetItem(text, target)
    item.setData(_URL, url)
    item.setToolTip(as_tooltip(text))
