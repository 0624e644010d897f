"""An FTDI adapter's settings, which live in its URL."""

from PySide6.QtWidgets import QDialog, QFormLayout, QWidget

from gui.widgets.basic import Combo, button, checkbox, column, label, row, show_text
from support.errors import InputError
from transports.ftdi.url import SPARE_PINS, FtdiUrl, parse_url


class AdapterDialog(QDialog):
    def __init__(self, parent: QWidget, url: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Adapter settings")
        self.url, now = url, parse_url(url)
        pins = [("not wired", ""), *((pin, pin) for pin in SPARE_PINS)]
        self._clock = Combo(
            "Clock", [(f"{hz / 1e3:g} kHz", hz) for hz in sorted({10e3, 50e3, 100e3, 400e3, now.clock})]
        )
        self._latency = Combo("Latency timer", [(f"{ms} ms", ms) for ms in sorted({1, 2, 4, 8, 16, now.latency})])
        self._enable, self._interrupt = Combo("EN on pin", pins), Combo("INT on pin", pins)
        self._stretch = checkbox("Clock stretching (wire AD7 to SCL)", bool)
        self._batch = checkbox("Batch the monitor's reads", bool)
        self._stretch.setChecked(now.stretch)
        self._batch.setChecked(now.batch)
        self._problem = label("", "problem", wrap=True)
        self._problem.hide()
        form = QFormLayout()
        for combo, value in (
            (self._clock, now.clock),
            (self._latency, now.latency),
            (self._enable, now.enable_pin),
            (self._interrupt, now.interrupt_pin),
        ):
            combo.select(value)
            form.addRow(combo.accessibleName(), combo)
        caution = label(
            "Opening the adapter can glitch its spare pins, which resets a chip whose EN is wired to one.",
            "muted",
            wrap=True,
        )
        buttons = row(None, button("Cancel", self.reject), button("Use", self._use, kind="primary"))
        self.setLayout(column(form, self._stretch, self._batch, caution, self._problem, buttons, margin=14))

    def _use(self) -> None:
        chosen = FtdiUrl(
            clock=self._clock.currentData(),
            latency=self._latency.currentData(),
            stretch=self._stretch.isChecked(),
            batch=self._batch.isChecked(),
            enable_pin=self._enable.currentData(),
            interrupt_pin=self._interrupt.currentData(),
        )
        url = self.url.partition("?")[0] + chosen.query()
        try:
            parse_url(url)
        except InputError as error:
            show_text(self._problem, str(error))
        else:
            self.url = url
            self.accept()
