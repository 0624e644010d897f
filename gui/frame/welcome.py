"""The start page: what people come to do, and then the chip and the bus if the task needs them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QGridLayout, QPushButton, QWidget

import resources
from gui.widgets.basic import STRETCH, Line, button, column, holding, label, named, row, scrolling, typeset

_COLUMNS = 2


class Choice(NamedTuple):
    title: str
    remark: str
    run: Callable[[], object]


class Group(NamedTuple):
    heading: str
    choices: Sequence[Choice]
    remarks: Sequence[str] = ()


def _choice_button(choice: Choice) -> QPushButton:
    made = named(button("", choice.run, kind="choice"), choice.title)
    made.setAccessibleDescription(choice.remark)
    made.setAutoDefault(True)  # so that Enter presses it
    lines = [Line("strong"), Line("muted")]
    for line, text in zip(lines, (choice.title, choice.remark), strict=True):
        line.set_text(text)
    made.setLayout(column(*lines, margin=10, gap=0))
    made.setFixedHeight(58)
    return made


class Welcome(QWidget):
    def __init__(self) -> None:
        super().__init__()
        logo = label()
        logo.setPixmap(QIcon(str(resources.FOLDER / "icons" / "backlit.svg")).pixmap(56, 56))
        heading = column(
            label("Backlit", "title"), label("Light, tune and program a display backlight.", "muted"), gap=0
        )
        self._go_back: Callable[[], object] | None = None
        self._back = button("Back", lambda: self._go_back and self._go_back())
        self._back.setShortcut("Escape")
        self._step = QWidget()
        self._body = column(row(logo, heading, STRETCH, self._back, gap=14), self._step, gap=20)
        body = holding(self._body)
        body.setFixedWidth(980)
        self.setLayout(column(scrolling(column(STRETCH, row(STRETCH, body, STRETCH), STRETCH, grow=(1, 0, 3)))))

    def show_step(self, groups: Sequence[Group], back: Callable[[], object] | None = None) -> None:
        """The first choice gets the focus."""
        step = holding(column(*map(_group_widget, groups), gap=18))
        self._body.replaceWidget(self._step, step)
        self._step.hide()
        self._step.deleteLater()
        self._step = step
        self._go_back = back
        self._back.setVisible(back is not None)
        step.show()
        if self.isVisibleTo(self.window()) and (first := step.findChild(QPushButton)):
            first.setFocus()


def _group_widget(group: Group) -> QWidget:
    grid = QGridLayout()
    for index, choice in enumerate(group.choices):
        grid.addWidget(_choice_button(choice), *divmod(index, _COLUMNS))
    for index in range(_COLUMNS):
        grid.setColumnStretch(index, 1)
    remarks = [label(typeset(remark), "muted", wrap=True) for remark in group.remarks]
    return holding(column(label(group.heading, "heading"), grid, *remarks))
