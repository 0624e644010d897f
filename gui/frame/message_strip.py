"""Messages have a strip of their own, which is always there, so that one neither covers nor moves anything."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QApplication, QFrame, QSizePolicy

from gui.state.notice import Notice
from gui.state.workspace import Workspace
from gui.widgets.basic import GAP, button, label, named, restyle, row, typeset, writing
from gui.widgets.dialogs import tell
from gui.widgets.rich_text import MARKS

_LINES = 2
_NOTE_LIFETIME_MS = 8000


class MessageStrip(QFrame):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.setProperty("kind", "message")
        self.notice: Notice | None = None
        self._mark = label()
        self._text = named(label(wrap=True), "Message")
        self._text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._text.setFixedHeight(_LINES * self._text.fontMetrics().lineSpacing() + 2)
        self._more = button("Read it all…", lambda: workspace.tasks.spawn(tell(self, "Message", self._text.text())))
        self._action = button("Act", self._act)
        self._copy = button("Copy details", self._copy_details)
        self._dismiss = button("Dismiss", self.dismiss, kind="quiet")
        self.setLayout(row(self._mark, self._text, self._more, self._action, self._copy, self._dismiss, grow=(0, 1)))
        self.setContentsMargins(GAP, 0, 4, 0)
        self._timer = QTimer(self, singleShot=True, interval=_NOTE_LIFETIME_MS)
        self._timer.timeout.connect(self.dismiss)
        workspace.noticed.connect(self.show_notice)
        for signal in (workspace.signals.values_changed, workspace.session.changed, workspace.session.sampled):
            signal.connect(self._drop_if_outdated)
        self.dismiss()

    def dismiss(self) -> None:
        self.show_notice(None)

    def _drop_if_outdated(self) -> None:
        if self.notice and not self.notice.holds():
            self.show_notice(self.notice.successor())

    def show_notice(self, notice: Notice | None) -> None:
        self.notice = notice
        self._timer.stop()
        self._mark.setText(MARKS[notice.tone] if notice else "")
        self._text.setText(typeset(notice.text) if notice else "")
        self._action.setVisible(bool(notice and notice.action))
        self._copy.setVisible(bool(notice and notice.details))
        self._dismiss.setVisible(notice is not None)
        restyle(self, "tone", notice.tone if notice else "")
        if notice and notice.action:
            named(self._action, notice.action.title).setText(notice.action.title)
            writing(self._action, notice.action.writes)
        elif notice and notice.tone == "note":  # trouble stays until it is over or dismissed
            self._timer.start()
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        layout = self.layout()
        assert layout
        self._more.hide()
        layout.activate()
        needed = self._text.fontMetrics().boundingRect(self._text.rect(), Qt.TextFlag.TextWordWrap, self._text.text())
        is_cut = needed.height() > self._text.height()
        self._more.setVisible(is_cut)
        self._text.setAlignment(Qt.AlignmentFlag.AlignTop if is_cut else Qt.AlignmentFlag.AlignVCenter)

    def _act(self) -> None:
        notice = self.notice
        self.dismiss()
        if notice and notice.action and notice.holds():
            notice.action.run()

    def _copy_details(self) -> None:
        if self.notice:
            QApplication.clipboard().setText(self.notice.details)
