"""Every transfer, with its time, its bytes and their meaning."""

from collections import deque

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from backlit.bus.buslog import Transfer, clock_time
from devices.description.model import Chip
from gui.state.workspace import Workspace
from gui.widgets.basic import GAP, button, checkbox, column, line_edit, row
from gui.widgets.dialogs import pick_file
from gui.widgets.tables import Cells, Table
from support.spreadsheet import to_csv
from support.textfiles import write_atomically

_MOST_ROWS = 5000
_COLUMNS = {"Time": 100, "Kind": 52, "Address: bytes": 116, "Meaning": 0}


class _Entry:
    """Decoded only when it is looked at: polling brings hundreds a second."""

    def __init__(self, transfer: Transfer, chip: Chip) -> None:
        self._transfer = transfer
        self._chip = chip
        self._cells: Cells | None = None

    def cells(self) -> Cells:
        if self._cells is None:
            transfer = self._transfer
            texts = clock_time(transfer.time), transfer.kind, transfer.wire(), transfer.meaning(self._chip)
            self._cells = texts, _tone_of(transfer)
        return self._cells

    def has_all(self, words: list[str]) -> bool:
        texts, _ = self.cells()
        text = " ".join(texts).lower()
        return all(word in text for word in words)


def _tone_of(transfer: Transfer) -> str:
    if transfer.kind == "note":
        return "warning"
    # On a read or a write, the text says why it failed.
    if transfer.text:
        return "error"
    return "" if transfer.kind == "write" else "note"


class BusLog(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._chip = workspace.editor.chip
        self._entries: deque[_Entry] = deque(maxlen=_MOST_ROWS)
        self._filter = line_edit("Filter the bus log", "Filter, such as: write SLOPE")
        polling = checkbox("Include polling", self._include_polling, "Also log the monitor's reads")
        save = button(
            "Save log…",
            lambda: workspace.tasks.spawn(self._save()),
            f"Save the rows in view as CSV; the last {_MOST_ROWS} are kept",
        )
        self._table = Table("Bus log", _COLUMNS, mono=(0, 2, 3), describe=_Entry.cells, empty="No transfers to show.")
        self._table.setMinimumHeight(70)
        tools = row(self._filter, polling, button("Clear log", self._clear), save, grow=(1,))
        self.setLayout(column(tools, self._table, margin=GAP))
        self._filter.textChanged.connect(self._show)
        workspace.signals.chip_changed.connect(self._drain)
        self._timer = QTimer(self, interval=150)
        self._timer.timeout.connect(self._drain)
        self._timer.start()

    def _include_polling(self, include: bool) -> None:
        self._workspace.session.transfers.includes_polling = include

    def _drain(self) -> None:
        items = self._workspace.session.transfers.items
        if items:
            self._entries.extend(_Entry(items.popleft(), self._chip) for _ in range(len(items)))
            self._show()
        # This comes last, since queued transfers belong to the chip from before a change.
        self._chip = self._workspace.editor.chip

    def _show(self) -> None:
        words = self._filter.text().lower().split()
        rows = [entry for entry in self._entries if not words or entry.has_all(words)]
        self._table.set_rows(rows, follow=True)

    def _clear(self) -> None:
        self._entries.clear()
        self._show()

    async def _save(self) -> None:
        if path := await pick_file(self, "Save the bus log", "CSV (*.csv)", "bus-log.csv"):
            write_atomically(path, to_csv([_COLUMNS, *self._table.texts()]).encode())
            self._workspace.notify(f"Saved the bus log to {path}.")
