"""The Dashboard's state: a line with the last few, which unfolds to the diagram."""

from PySide6.QtWidgets import QWidget

from backlit.health.history import History
from backlit.health.monitor import NO_ANSWER
from gui.pages.dashboard.state_diagram import StateDiagram
from gui.state.workspace import Workspace
from gui.theme import small_font
from gui.widgets.basic import Line, button, card, checkbox, column, label, named, retitle, row, show_text, writing
from gui.widgets.tones import state_tone

_PATH_SECONDS = 20


class StateCard(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._chip = chip = workspace.editor.chip
        self._diagram = StateDiagram(chip)
        self._path = named(Line("muted"), "Recent states")
        self._path.setFont(small_font())
        self._pin = named(label("", "muted"), "Fault pin")
        self._enable = writing(checkbox("EN", self._set_enable, "Drive the chip's EN pin through the adapter"))
        self._enable.setChecked(True)
        self._fold = button("", self._toggle, kind="quiet")
        self._how_known = ""
        if not chip.role("state"):
            self._how_known = ", inferred" if chip.spec.bus else ", simulated"
        self._title = label("", "heading")
        heading = row(self._title, self._path, self._pin, self._enable, self._fold, gap=6, grow=(0, 1))
        self.setLayout(column(card(heading, self._diagram)))

    def _toggle(self) -> None:
        self._workspace.preferences.shows_diagram = not self._diagram.isVisible()

    def fit(self, *, has_room: bool, is_roomy: bool) -> None:
        """Until the user chooses, the diagram is shown only on a roomy page."""
        choice = self._workspace.preferences.shows_diagram
        is_shown = has_room and (is_roomy if choice is None else choice)
        self._diagram.setVisible(is_shown)
        self._fold.setVisible(has_room)
        retitle(self._fold, "Fold" if is_shown else "Diagram")

    def refresh(self, history: History, time: float, has_source: bool, is_known: bool) -> None:
        session = self._workspace.session
        is_past = self._workspace.recorder.moment is not None
        self._title.setText(f"{'State then' if is_past else 'State'}{self._how_known}")
        recent = sum(since > time - _PATH_SECONDS for since, _ in history.path)
        # The last seven recent states at most, and the one that led to them.
        path = [state for _, state in history.path][-min(recent, 7) - 1 :] if has_source else []
        if has_source and history.error:
            self._diagram.show_path([*path, NO_ANSWER], "error")
            self._path.set_text("unknown")
        else:
            self._diagram.show_path(path, state_tone(self._chip, history.state))
            self._path.set_text(", after ".join(reversed(path[-3:])))
        sensed = is_known and history.interrupt is not None
        level = "low" if history.interrupt else "high"
        show_text(self._pin, f"{self._chip.pin('interrupt')} {level}" if sensed else "")
        connection = session.connection
        self._enable.setVisible(bool(connection and connection.transport.controls_enable and not session.is_simulated))
        self._enable.setEnabled(session.production_run is None)
        if connection is None:
            self._enable.setChecked(True)

    def _set_enable(self, high: bool) -> None:
        self._workspace.tasks.spawn(self._workspace.session.use(lambda connection: connection.set_enable(high)))
