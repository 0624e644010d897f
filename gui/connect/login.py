"""ssh's questions as dialogs. ssh asks on the thread that opens the bus, which waits for the answer."""

import contextlib
from concurrent.futures import Future, InvalidStateError

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QApplication, QDialog, QLineEdit, QWidget

from gui.state.tasks import Tasks
from gui.widgets.basic import STRETCH, button, column, label, line_edit, named, row
from gui.widgets.dialogs import until_closed
from transports.shell.questions import Question, set_asker

_LONGEST_SECRET = 1023  # ssh reads no more


class LoginDialog(QDialog):
    def __init__(self, parent: QWidget, question: Question) -> None:
        super().__init__(parent)
        self.setWindowTitle("SSH login" if question.is_secret else "Unknown SSH host")
        self._is_secret = question.is_secret
        self._secret = line_edit("Password")
        self._secret.setEchoMode(QLineEdit.EchoMode.Password)
        self._secret.setMaxLength(_LONGEST_SECRET)
        cancel = button("Cancel", self.reject)
        if question.is_secret:
            text = question.text
            go_on = button("Log in", self.accept, kind="primary")
            remark = "Backlit hands it to ssh, and does not keep it."
        else:
            text = question.text.removesuffix("?").removesuffix(" (yes/no)") + "?"
            go_on = button("Trust it", self.accept)
            remark = "If you trust it, ssh adds the key to your known hosts."
        prompt = named(label(text, wrap=True), "Question")
        buttons = row(STRETCH, cancel, go_on)
        self.setLayout(column(prompt, self._secret, label(remark, "muted"), buttons, margin=14))
        self._secret.setVisible(question.is_secret)
        (go_on if question.is_secret else cancel).setDefault(True)
        (self._secret if question.is_secret else cancel).setFocus()
        self.setMinimumWidth(420 if question.is_secret else 620)

    def take_answer(self) -> str:
        answer = self._secret.text() if self._is_secret else "yes"
        self._secret.setText("")  # which clears its undo history too
        return answer


class LoginQuestions(QObject):
    _asked = Signal(object, object)

    def __init__(self, window: QWidget, tasks: Tasks) -> None:
        super().__init__(window)
        self._window = window
        self._tasks = tasks
        self._waiting: set[Future[str | None]] = set()
        self._is_closed = False
        self._asked.connect(self._show_soon)
        set_asker(self._ask)

    def close(self) -> None:
        """Decline for the user, or the window would wait for a thread that waits for a dialog."""
        self._is_closed = True
        for answer in list(self._waiting):
            _settle(answer, None)

    def _ask(self, question: Question) -> str | None:
        answer: Future[str | None] = Future()
        self._waiting.add(answer)
        try:
            if self._is_closed:
                return None
            self._asked.emit(question, answer)
            return answer.result()
        finally:
            self._waiting.discard(answer)

    def _show_soon(self, question: Question, answer: Future[str | None]) -> None:
        self._tasks.spawn(self._show(question, answer))

    async def _show(self, question: Question, answer: Future[str | None]) -> None:
        dialog = LoginDialog(QApplication.activeModalWidget() or self._window, question)
        dialog.accepted.connect(lambda: _settle(answer, dialog.take_answer()))
        dialog.destroyed.connect(lambda: _settle(answer, None))  # with the dialog that it stood on
        try:
            await until_closed(dialog)
        finally:
            _settle(answer, None)


def _settle(answer: Future[str | None], text: str | None) -> None:
    with contextlib.suppress(InvalidStateError):  # the first word stands
        answer.set_result(text)
