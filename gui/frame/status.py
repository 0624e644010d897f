"""The header's account of the chip: its state, its faults, and why the panel is dark."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QWidget

from backlit.health.account import Account, account_of
from backlit.health.history import History
from gui.state.workspace import Workspace
from gui.widgets.basic import Line, label, named, restyle, row
from gui.widgets.tones import fault_tone, state_tone


def _show(pill: QLabel, text: str, tone: str) -> None:
    pill.setText(text)
    pill.setVisible(bool(text))
    restyle(pill, "tone", tone)


def _fault_count(account: Account, history: History) -> tuple[str, str]:
    """The text and its tone."""
    if account.fault_verdict == "none":
        return "no faults", "idle"
    if account.fault_verdict == "unknown":
        return "faults unknown", "warning"
    if account.fault_verdict == "earlier":
        # Faults that were read away were cleared by being read, and have not been dismissed.
        return f"no faults now, {len(history.read_away)} earlier", "past"
    # A string's own bit and the summary bit repeat what a detail bit says.
    faults = {name: history.chip.faults[name] for name in account.present}
    count = sum(fault.cause not in ("string", "led-any") for fault in faults.values()) or len(faults)
    tones = {fault_tone(history, name) for name in faults}
    text = "1 fault" if count == 1 else f"{count} faults"
    return text, next((tone for tone in ("error", "past") if tone in tones), "idle")


class StatusPills(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._session = workspace.session
        self._editor = workspace.editor
        self._badge = named(label(), "Simulated")
        self._state = named(label(), "State")
        self._faults = named(label(), "Fault count")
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
        session = self._session
        history = self._session.history
        _show(self._badge, "SIMULATED" if session.is_simulated else "", "note")
        if session.open_chip and not history.error and history.state is not None:
            self._show_chip()
            return
        self._dark.set_text("")
        self._shown_for = None
        if session.open_chip and history.error:
            _show(self._state, "NO CONTACT", "error")
            _show(self._faults, "faults unknown", "warning")
        else:
            _show(self._state, "" if session.open_chip else "Not connected", "idle")
            _show(self._faults, "", "idle")

    def _show_chip(self) -> None:
        history = self._session.history
        board = self._editor.fitted_board
        pin_level = self._session.pin_level
        doubts = history.may_have_lost_a_fault, history.is_wrong_part
        facts = history.words, history.state, history.present, history.read_away, history.restarts, doubts
        if (facts, board, pin_level) == self._shown_for:  # most polls change nothing
            return
        self._shown_for = facts, board, pin_level
        account = account_of(history, board, pin_level)
        self._dark.set_text(f"▲ {account.darkness}" if account.darkness else "")
        # Two recent drops into fault recovery are a restart loop.
        if history.restarts >= 2 and not account.is_running:
            _show(self._state, "RESTARTING", "error")
        else:
            _show(self._state, str(account.state), state_tone(history.chip, account.state))
        _show(self._faults, *_fault_count(account, history))
