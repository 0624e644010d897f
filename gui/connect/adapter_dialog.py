"""A USB adapter's settings, which live in its URL."""

from collections.abc import Callable, Iterable, Sequence

from PySide6.QtWidgets import QDialog, QFormLayout, QWidget

from gui.widgets.basic import STRETCH, Combo, button, checkbox, column, label, row, show_text
from support.errors import InputError
from transports.ftdi import url as ftdi
from transports.mcp2221 import url as mcp2221


class AdapterDialog(QDialog):
    """What every adapter has: a clock, and spare pins for EN and INT."""

    def __init__(
        self,
        parent: QWidget,
        url: str,
        parse: Callable[[str], ftdi.FtdiUrl | mcp2221.Mcp2221Url],
        clocks: Iterable[float],
        pins: Sequence[str],
        caution: str,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Adapter settings")
        self.url = url
        self._parse = parse
        self._form = QFormLayout()
        now = parse(url)
        wirings = [("not wired", ""), *((pin, pin) for pin in pins)]
        self._clock = self._add("Clock", [(f"{hz / 1e3:g} kHz", hz) for hz in sorted({*clocks, now.clock})], now.clock)
        self._enable = self._add("EN on pin", wirings, now.enable_pin)
        self._interrupt = self._add("INT on pin", wirings, now.interrupt_pin)
        self._problem = label("", "problem", wrap=True)
        self._problem.hide()
        buttons = row(STRETCH, button("Cancel", self.reject), button("Use", self._use, kind="primary"))
        self.setLayout(column(self._form, label(caution, "muted", wrap=True), self._problem, buttons, margin=14))
        self.setMinimumWidth(400)

    def _add(self, name: str, choices: Sequence[tuple[str, object]], chosen: object) -> Combo:
        combo = Combo(name, choices)
        combo.select(chosen)
        self._form.addRow(name, combo)
        return combo

    def _query(self) -> str:
        raise NotImplementedError

    def _use(self) -> None:
        url = self.url.partition("?")[0] + self._query()
        try:
            self._parse(url)
        except InputError as error:
            show_text(self._problem, str(error))
        else:
            self.url = url
            self.accept()


class FtdiDialog(AdapterDialog):
    def __init__(self, parent: QWidget, url: str) -> None:
        caution = (
            "Opening the adapter can glitch its spare pins, which resets a chip whose EN is wired to one.\n\n"
            "For clock stretching, wire AD7 to SCL; an FT2232H or FT4232H also needs a diode on AD0. "
            "Leave it off unless it is needed: it has been reported to corrupt a bit."
        )
        super().__init__(parent, url, ftdi.parse_url, (10e3, 50e3, 100e3, 400e3), ftdi.SPARE_PINS, caution)
        now = ftdi.parse_url(url)
        latencies = [(f"{ms} ms", ms) for ms in sorted({1, 2, 4, 8, 16, now.latency})]
        self._latency = self._add("Latency timer", latencies, now.latency)
        self._stretch = checkbox("Clock stretching", bool)
        self._batch = checkbox("Batch the monitor's reads", bool)
        for box, is_on in ((self._stretch, now.stretch), (self._batch, now.batch)):
            box.setChecked(is_on)
            self._form.addRow(box)

    def _query(self) -> str:
        return ftdi.FtdiUrl(
            clock=self._clock.currentData(),
            latency=self._latency.currentData(),
            stretch=self._stretch.isChecked(),
            batch=self._batch.isChecked(),
            enable_pin=self._enable.currentData(),
            interrupt_pin=self._interrupt.currentData(),
        ).query()


class Mcp2221Dialog(AdapterDialog):
    def __init__(self, parent: QWidget, url: str) -> None:
        caution = "Until it is opened, a new adapter drives its pins as indicators. Put about 1 kΩ in series with INT."
        super().__init__(parent, url, mcp2221.parse_url, (50e3, 100e3, 400e3), mcp2221.PINS, caution)

    def _query(self) -> str:
        return mcp2221.Mcp2221Url(
            clock=self._clock.currentData(),
            enable_pin=self._enable.currentData(),
            interrupt_pin=self._interrupt.currentData(),
        ).query()
