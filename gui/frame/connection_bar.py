"""Chip, bus and address with Connect; the chip's state and fault count; the brightness."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QWidget

from backlit.bus.addresses import parse_address
from backlit.bus.allow import NOTHING, Allow
from devices.description.catalog import BUILT_IN, load_chip
from devices.description.model import Chip
from gui.frame.brightness import BrightnessControl
from gui.frame.documents import Documents
from gui.frame.status import StatusPills
from gui.state.notice import Action
from gui.state.workspace import Workspace
from gui.widgets.basic import GAP, Combo, as_tooltip, button, line_edit, restyle, retitle, row
from gui.widgets.dialogs import until_closed
from support.errors import BacklitError
from transports.base import BusInfo
from transports.registry import list_buses, scheme_of

_BUS_WIDTH = 220
_ADAPTERS = ("ftdi", "mcp2221")
_SHELLS = ("ssh", "adb", "serial")
_BUS_HINT = "sim, sim:FILE, /dev/i2c-N, or the URL of an adapter or of a board's shell"


class _BusCombo(Combo):
    opened = Signal()

    def showPopup(self) -> None:
        self.opened.emit()
        super().showPopup()


class ConnectionBar(QWidget):
    def __init__(self, workspace: Workspace, documents: Documents) -> None:
        super().__init__()
        self._workspace = workspace
        self._documents = documents
        self._editor = workspace.editor
        self._session = workspace.session
        self._chips = Combo(
            "Chip",
            [(name.upper(), name) for name in BUILT_IN],
            "The LP8866S and the LPQ3336 cannot be told apart on the bus",
            8,
        )
        self._chips.on_pick(lambda name: workspace.tasks.spawn(self.choose_chip(name)))
        self._bus = _BusCombo("Bus", [("sim", "sim")], _BUS_HINT, 20)
        self._bus.addItems(workspace.preferences.boards)
        self._bus.setEditable(True)
        self._bus.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self._bus.opened.connect(lambda: workspace.tasks.spawn(self.find_buses()))
        self._adapter_button = button(
            "Adapter…",
            lambda: workspace.tasks.spawn(self._edit_adapter()),
            "The clock, and the EN and INT pins",
        )
        self._remote_button = button(
            "Remote…", lambda: workspace.tasks.spawn(self.choose_board()), "Connect over SSH, ADB or a serial console"
        )
        self._address = line_edit("Address", "auto", "7-bit address; left empty, the chip's documented ones are tried")
        self._address.setFixedWidth(58)
        self._connect = button("Connect", self.toggle, "Ctrl+K", "primary")
        self._connect.setMinimumWidth(104)
        self.brightness = BrightnessControl(workspace)
        status = StatusPills(workspace)
        layout = row(
            self._chips,
            self._bus,
            self._adapter_button,
            self._remote_button,
            self._address,
            self._connect,
            status,
            self.brightness,
        )
        layout.setContentsMargins(GAP, 2, GAP, 4)
        layout.setStretchFactor(status, 1)
        self.setLayout(layout)
        self.set_target(workspace.preferences.bus or "sim", workspace.preferences.address)
        for box in filter(None, (self._bus.lineEdit(), self._address)):
            box.returnPressed.connect(self._connect_if_idle)
        self._bus.currentTextChanged.connect(self._refresh)
        for signal in (self._session.changed, workspace.signals.chip_changed):
            signal.connect(self._refresh)
        workspace.signals.chip_changed.connect(self._address.clear)
        self._refresh()

    def set_target(self, bus: str, address: str) -> None:
        self.set_bus(bus)
        self._address.setText(address)

    def set_bus(self, bus: str) -> None:
        self._bus.setCurrentText(bus)
        if editor := self._bus.lineEdit():
            editor.setCursorPosition(0)  # a long URL shows its start

    def add_chips(self, chips: Sequence[Chip]) -> None:
        for chip in chips:
            if self._chips.findData(chip_key(chip)) < 0:
                self._chips.addItem(chip.name, chip_key(chip))

    async def find_buses(self) -> list[BusInfo]:
        buses: list[BusInfo] = await self._workspace.tasks.in_background(list_buses)
        for bus in buses:
            if bus.url and self._bus.findText(bus.url) < 0:
                self._bus.addItem(bus.url, bus.url)
                self._bus.setItemData(
                    self._bus.count() - 1, as_tooltip(f"{bus.description}. {bus.problem}"), Qt.ItemDataRole.ToolTipRole
                )
        return buses

    async def choose_chip(self, name: str) -> None:
        """A fresh simulated board follows the choice of chip."""
        try:
            chip = load_chip(name)
            in_demo = self._session.is_simulated and self._session.bus == "sim"
            is_other = chip_key(chip) != chip_key(self._editor.chip)
            if is_other and await self._documents.start_over(chip) and in_demo:
                await self.open()
        finally:
            self._refresh()

    def _connect_if_idle(self) -> None:
        """Qt reports Enter in the bus box twice, so the bus is opened by whichever comes first."""

        async def connect() -> None:
            if not (self._session.open_chip or self._session.is_switching):
                await self.open()

        self._workspace.tasks.spawn(connect())

    def toggle(self) -> None:
        if not self._session.is_switching:
            self._workspace.tasks.spawn(self._session.close() if self._session.open_chip else self.open())

    async def open(self, allow: Allow = NOTHING, remember: bool = True) -> None:
        bus = self._bus.currentText().strip()
        workspace = self._workspace
        try:
            await self._session.open(bus, parse_address(self._address.text()), allow)
        except BacklitError as error:
            self._tell_failure(error, allow, remember)
            return
        if remember:
            workspace.preferences.bus = bus
            workspace.preferences.address = self._address.text()
        if scheme_of(bus) in _SHELLS:
            workspace.preferences.remember_board(bus)
            if self._bus.findText(bus) < 0:
                self._bus.addItem(bus)
        workspace.noticed.emit(None)  # which clears the last notice
        self._documents.offer_differences()

    def _target(self) -> object:
        return self._editor.chip, self._bus.currentText(), self._address.text()

    def _tell_failure(self, error: BacklitError, allow: Allow, remember: bool) -> None:
        """An error's `override` names the field of Allow that waives its check."""
        workspace = self._workspace
        if not error.override or getattr(allow, error.override):
            workspace.notify(str(error), "error")
            return
        refused = self._target()

        def try_again() -> None:
            """The check is waived only for the chip, bus and address that it refused."""
            wider = allow._replace(**{error.override: True})
            workspace.tasks.spawn(self.open(wider if self._target() == refused else NOTHING, remember))

        workspace.notify(f"{error.cause} {error.remedy}", "error", Action("Connect anyway", try_again))

    async def _edit_adapter(self) -> None:
        from gui.connect.adapter_dialog import FtdiDialog, Mcp2221Dialog

        url = self._bus.currentText()
        dialog = FtdiDialog(self, url) if scheme_of(url) == "ftdi" else Mcp2221Dialog(self, url)
        if await until_closed(dialog):
            self._bus.setCurrentText(dialog.url)

    async def choose_board(self) -> bool:
        from gui.connect.board_dialog import BoardDialog

        dialog = BoardDialog(self, self._workspace.tasks, self._workspace.preferences.boards, self._bus.currentText())
        if not await until_closed(dialog):
            return False
        await self._session.close()
        self.set_bus(dialog.url)
        self._connect.setFocus()
        return True

    async def open_doctor(self, checks_link: bool = False) -> None:
        from gui.connect.doctor_dialog import DoctorDialog

        await DoctorDialog(self, self._workspace, self._bus.currentText().strip(), self._address.text()).run(
            checks_link
        )

    def _refresh(self) -> None:
        session = self._session
        chip = self._editor.chip
        idle = session.open_chip is None and not session.is_switching
        self.add_chips([chip])
        self._chips.setCurrentIndex(self._chips.findData(chip_key(chip)))
        self._chips.setEnabled(idle or (session.is_simulated and session.bus == "sim"))
        self._bus.setEnabled(idle)
        is_adapter = scheme_of(self._bus.currentText()) in _ADAPTERS
        self._adapter_button.setVisible(idle and is_adapter)
        self._remote_button.setVisible(idle and not is_adapter)
        self._bus.setToolTip(as_tooltip(self._bus.currentText() if not idle else _BUS_HINT))
        self._address.setEnabled(idle and chip.spec.bus is not None)
        if session.connection:
            self._address.setPlaceholderText(f"0x{session.connection.link.address:02X}")
        else:
            self._address.setPlaceholderText("auto" if chip.spec.bus else "–")
        verb = "Connect" if idle else "Disconnect"
        retitle(self._connect, "Wait…" if session.is_switching else verb)
        restyle(self._connect, "kind", "primary" if idle else "")
        room_for_url = self._bus.fontMetrics().horizontalAdvance(session.bus) + 48
        self._bus.setFixedWidth(_BUS_WIDTH if idle else min(_BUS_WIDTH, room_for_url))  # the rest goes to the status


def chip_key(chip: Chip) -> str:
    """What `load_chip` needs to find this chip again."""
    return chip.id if chip.id in BUILT_IN and load_chip(chip.id) is chip else str(chip.path)
