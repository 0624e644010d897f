"""Messages float over the foot of the page, so that nothing moves when one comes or goes."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QFrame, QWidget

from gui.state.notice import Notice
from gui.widgets.basic import GAP, as_tooltip, button, label, named, restyle, row
from gui.widgets.rich_text import MARKS

_MOST_LINES = 4
_WIDTH = 660
_ABOVE_THE_BUTTONS = 46
_NOTE_LIFETIME_MS = 8000


class Banner(QFrame):
    def __init__(self, over: QWidget) -> None:
        super().__init__(over)
        self._over = over
        self.setProperty("kind", "banner")
        self.notice: Notice | None = None
        self._mark = label()
        self._text = named(label(wrap=True), "Message")
        self._action = button("Act", self._act)
        self._copy = button("Copy details", self._copy_details)
        dismiss = button("Dismiss", self.dismiss)
        self.setLayout(row(self._mark, self._text, self._action, self._copy, dismiss, margin=8, grow=(0, 1)))
        self._timer = QTimer(self, singleShot=True, interval=_NOTE_LIFETIME_MS)
        self._timer.timeout.connect(self.dismiss)
        self.hide()

    def dismiss(self) -> None:
        self.show_notice(None)

    def drop_if_outdated(self) -> None:
        if self.notice and not self.notice.holds():
            self.dismiss()

    def show_notice(self, notice: Notice | None) -> None:
        self.notice = notice
        self._timer.stop()
        self.setVisible(notice is not None)
        if notice is None:
            return
        shown = "\n".join(notice.text.split("\n")[:_MOST_LINES])[:600]
        self._mark.setText(f" {MARKS[notice.tone]}")
        self._text.setText(shown if shown == notice.text else f"{shown} …")
        self._text.setToolTip("" if shown == notice.text else as_tooltip(notice.text).replace("\n", "<br>"))
        self._action.setVisible(notice.action is not None)
        self._copy.setVisible(bool(notice.details) or shown != notice.text)
        if notice.action:
            named(self._action, notice.action.title).setText(notice.action.title)
        elif notice.tone == "note":  # trouble stays until it is dismissed
            self._timer.start()
        restyle(self, "tone", notice.tone)
        self.place()

    def place(self) -> None:
        width = min(_WIDTH, self._over.width() - 4 * GAP)
        layout = self.layout()
        assert layout
        layout.activate()
        height = max(layout.totalHeightForWidth(width), layout.totalMinimumSize().height())
        self.setGeometry(2 * GAP, self._over.height() - height - _ABOVE_THE_BUTTONS, width, height)
        self.raise_()

    def _act(self) -> None:
        notice = self.notice
        self.dismiss()
        if notice and notice.action and notice.holds():
            notice.action.run()

    def _copy_details(self) -> None:
        if self.notice:
            QApplication.clipboard().setText(self.notice.details or self.notice.text)
