"""The header's account of the chip: its state, its faults, and why the panel is dark."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QWidget

from backlit.health.history import is_running
from backlit.health.light import darkness
from devices.physics.dimming import pin_brightness
from gui.state.desk import Desk
from gui.widgets.basic import Line, label, named, restyle, row


def _show(pill: QLabel, text: str, tone: str) -> None:
    pill.setText(text)
    pill.setVisible(bool(text))
    restyle(pill, "tone", tone)


class StatusPills(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._session, self._editor = desk.session, desk.editor
        self._badge, self._state, self._faults = (
            named(label(), name) for name in ("Simulated", "State", "Fault count")
        )
        self._dark = named(Line("alert"), "Panel")
        self._shown_for: object = None
        layout = row(self._badge, self._state, self._faults, self._dark, gap=6, grow=(0, 0, 0, 1))
        for pill in (self._badge, self._state, self._faults):
            layout.setAlignment(pill, Qt.AlignmentFlag.AlignVCenter)
        self.setLayout(layout)
        for signal in (self._session.changed, self._session.sampled):
            signal.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        session, history = self._session, self._session.history
        _show(self._badge, "SIMULATED" if session.is_simulated else "", "note")
        if session.board and not history.error and history.state is not None:
            self._show_chip()
            return
        self._dark.set_text("")
        self._shown_for = None
        if session.board and history.error:
            _show(self._state, "NO CONTACT", "error")
            _show(self._faults, "faults unknown", "idle")
        else:
            _show(self._state, "" if session.board else "Not connected", "idle")
            _show(self._faults, "", "idle")

    def _show_chip(self) -> None:
        history, board, pin_level = self._session.history, self._editor.fitted_board, self._pin_level()
        read_away = history.read_away
        facts = history.words, history.state, history.present, read_away, history.restarts, board, pin_level
        if facts == self._shown_for:  # most polls change nothing
            return
        self._shown_for = facts
        dark, is_up = darkness(history, board, pin_level), is_running(history.chip, history.state)
        self._dark.set_text(f"▲ {dark}" if dark else "")
        state = "RESTARTING" if history.restarts >= 2 and not is_up else str(history.state)
        _show(self._state, state, "good" if is_up and not dark else "warning")
        # A string's own bit and the summary bit repeat what a detail bit says.
        faults = {name: history.chip.faults[name] for name in history.present}
        count = sum(fault.cause not in ("string", "led-any") for fault in faults.values()) or len(faults)
        if not count and read_away:  # on a chip that latches its faults they would still show
            _show(self._faults, f"no faults now, {len(read_away)} earlier", "warning")
            return
        if not count:
            _show(self._faults, "no faults", "idle")
            return
        is_serious = any(history.standing(name) == "now" and fault.severity != "note" for name, fault in faults.items())
        _show(self._faults, "1 fault" if count == 1 else f"{count} faults", "error" if is_serious else "warning")

    def _pin_level(self) -> float | None:
        inputs = self._session.observation.inputs if self._session.observation else {}
        if "pwm_duty" not in inputs or not self._editor.chip.spec.family:
            return None
        return pin_brightness(self._editor.chip_setup, float(inputs["pwm_duty"]), float(inputs.get("dim_voltage", 0)))
