"""The user's commands that switch the board's supply, for a bus with no EN pin."""

from PySide6.QtWidgets import QDialog, QFormLayout, QWidget

from backlit.bus.power import parse_commands
from gui.state.preferences import save_preferences
from gui.state.workspace import Workspace
from gui.widgets.basic import LONGEST_COMMAND, STRETCH, button, column, label, line_edit, named, row, show_text
from support.errors import InputError

_WIDTH = 540
_EXPLANATION = (
    "Where the adapter has no pin on EN, Backlit runs these in a shell to power-cycle the board: for MTP's proof, and "
    "in a production run. It believes a cycle only if the chip stops answering, so the link must stay up meanwhile."
    "\n\nThey are kept in this computer's settings, and never in a profile."
)


class PowerDialog(QDialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent)
        self.setWindowTitle("Power commands")
        self._preferences = workspace.preferences
        self._off = line_edit("Off command", "such as: uhubctl -p 2 -a off")
        self._on = line_edit("On command", "such as: uhubctl -p 2 -a on")
        for box in (self._off, self._on):
            box.setMaxLength(LONGEST_COMMAND)
        self._off.setText(self._preferences.off_command)
        self._on.setText(self._preferences.on_command)
        form = QFormLayout()
        form.addRow("Off", self._off)
        form.addRow("On", self._on)
        self._problem = named(label("", "problem", wrap=True), "Power problem")
        self._problem.hide()
        save = button("Save", self._save, kind="primary")
        save.setDefault(True)
        buttons = row(STRETCH, button("Cancel", self.reject), save)
        self.setLayout(column(form, label(_EXPLANATION, "muted", wrap=True), self._problem, buttons, margin=14))
        self.resize(_WIDTH, self.heightForWidth(_WIDTH))

    def _save(self) -> None:
        try:
            commands = parse_commands(self._off.text(), self._on.text())
        except InputError as error:
            show_text(self._problem, str(error))
            return
        self._preferences.off_command, self._preferences.on_command = commands or ("", "")
        save_preferences(self._preferences)
        self.accept()
