"""Widgets for one register setting or one board value. They refresh when the workspace's Editor changes."""

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QWidget

from devices.description.model import Field
from devices.description.parts import OPEN, PARTS, parse_part, parse_typed, part_text, with_part_labels
from devices.design.results import option_text
from devices.physics.effective import strap_option
from gui.state.workspace import Workspace
from gui.theme import mono_font
from gui.widgets.basic import (
    STRETCH,
    Combo,
    Slider,
    as_tooltip,
    column,
    label,
    line_edit,
    restyle,
    row,
    show_text,
    writing,
)
from gui.widgets.code_combo import CodeCombo
from gui.widgets.problem import ProblemTip
from support.errors import InputError
from support.units import format_quantity

_SOURCES = {"designed": "Only designed", "assumed": "Only assumed", "example": "From the demo or an example"}
_UNDO_KEYS = (QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo)


class FieldEditor(QWidget):
    def __init__(self, workspace: Workspace, field: Field) -> None:
        super().__init__()
        self._editor = workspace.editor
        self._field = field
        self._combo = CodeCombo(workspace.editor, field, field.help) if field.codes else None
        if self._combo:
            self._combo.picked.connect(self._edit)
            self._combo.refused.connect(lambda reason: workspace.notify(reason, "warning"))
        self._slider = None if field.codes else Slider(field.name, field.maximum, self._edit, field.help)
        self._value = label(mono=True)
        self._remark = label("", "assumed", wrap=True)
        control = self._combo or self._slider
        self.setLayout(column(row(label(field.name, "muted"), STRETCH, self._value), control, self._remark, gap=3))
        workspace.signals.values_changed.connect(self._refresh)
        self._refresh()

    def fields_in_sight(self) -> list[str]:
        return [self._field.name]

    def _edit(self, code: int) -> None:
        # One drag is one step of undo.
        self._editor.edit({self._field.name: code}, merge=bool(self._slider and self._slider.continues_drag))

    def _refresh(self) -> None:
        editor = self._editor
        field = self._field
        code = editor.code(field) or 0
        failure = editor.failures.get(field.name, "")
        waiting = field.name in editor.waiting
        if self._combo:
            self._combo.setPlaceholderText(field.text(code))
            self._combo.select(code)
            tone = "pending" if waiting else ""
            restyle(self._combo, "tone", "error" if failure else tone)
        elif self._slider:
            self._slider.show_value(code)
        for control in filter(None, (self._combo, self._slider)):
            writing(control, editor.writes_at_once)
        value = field.text(code) if self._slider else ""
        mark = "failed" if failure else "pending"
        self._value.setText(f"{value} {mark}".strip() if waiting else value)
        override = editor.setup.override(field)
        show_text(self._remark, f"No effect: {override}." if override else "")
        self._value.setToolTip(as_tooltip(failure))


class PartEditor(QWidget):
    """A value that is refused stays in its box, with the reason floating beside it."""

    refusal_changed = Signal()

    def __init__(self, workspace: Workspace, key: str, *, beside: bool = False, strap_choices: bool = False) -> None:
        """`beside` puts the caption to the left. `strap_choices` lists the resistors that a strap pin recognises, in
        place of a text box.
        """
        super().__init__()
        editor = workspace.editor
        self._editor = editor
        self._key = key
        self._part = PARTS[key]
        self._strap = editor.chip.spec.straps.get(key) if strap_choices else None
        self.problem = ""
        self._tip = ProblemTip(self)
        items = self._choices()
        self._combo = Combo(key, [("not given", None), *items], key).on_pick(self._commit) if items else None
        self._edit = None if items else line_edit(key, self._part.prefix + self._part.unit, key)
        control = self._combo or self._edit
        assert control
        if self._edit:
            self._edit.setFont(mono_font())
            self._edit.setAlignment(Qt.AlignmentFlag.AlignRight if beside else Qt.AlignmentFlag.AlignLeft)
            self._edit.editingFinished.connect(self.finish_typing)
            self._edit.installEventFilter(self)
        caption = label(self._part.label, "" if beside else "muted")
        if beside:
            control.setFixedWidth(96)
            caption.setWordWrap(True)  # the panel's width is fixed, and fonts differ
        self.setLayout((row if beside else column)(caption, control, gap=3))
        self.setFocusProxy(control)
        # Loading a profile clears the refusal.
        workspace.signals.loaded.connect(self._show_problem)
        workspace.signals.board_changed.connect(self._follow_board)
        self._refresh()

    def _choices(self) -> list[tuple[str, object]]:
        """None at all for a value that is typed."""
        strap = self._strap
        if strap is None or not strap.options:
            return [(choice, choice) for choice in self._part.choices]
        items: list[tuple[str, object]] = []
        for option in strap.options:
            selected = option_text(self._editor.setup, strap, option)
            items.append((f"{selected} · {format_quantity(option.ohms, 'Ω')}", option.ohms))
        # A pin with a fault bit for a wrong resistor may not float.
        if not strap.fault:
            items.append(("floating", OPEN))
        return items

    @property
    def is_refused(self) -> bool:
        return bool(self.problem)

    @property
    def title(self) -> str:
        return self._part.label

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """A text box claims Ctrl+Z for itself, even with no typing left to take back."""
        if not isinstance(event, QKeyEvent) or event.type() != QEvent.Type.ShortcutOverride:
            return False
        is_typing = self.is_refused or bool(self._edit and self._edit.isModified())
        return not is_typing and any(map(event.matches, _UNDO_KEYS))

    def _follow_board(self) -> None:
        if self.is_refused and self._edit:  # what clashed with another value may fit now
            self._commit(self._edit.text().strip() or None)
        self._refresh()

    def _show_problem(self, problem: str = "") -> None:
        self.problem = with_part_labels(problem)
        self._tip.say(self.problem)
        self._mark()
        self.refusal_changed.emit()

    def _mark(self) -> None:
        control = self._combo or self._edit
        source = self._editor.board.source(self._key)
        assert control
        is_doubtful = source == "assumed" or self._key in self._editor.unconfirmed_parts
        tone = "unconfirmed" if is_doubtful else ""
        restyle(control, "tone", "error" if self.is_refused else tone)
        remark = f". {_SOURCES[source]}: type it again to use it for this board." if is_doubtful else ""
        control.setToolTip(as_tooltip(self.problem or self._key + remark))

    def finish_typing(self) -> None:
        if self._edit and self._edit.isModified():
            self._edit.setModified(False)
            self._commit(self._edit.text().strip() or None)

    def _value_of(self, typed: object) -> float | str | None:
        if typed is None:
            return None
        if self._edit:
            return parse_typed(self._key, self._part, str(typed), self._editor.board.get(self._key))
        return parse_part(self._key, typed)

    def _commit(self, typed: object) -> None:
        editor = self._editor
        self.problem = ""
        try:
            editor.type_part(self._key, self._value_of(typed))
        except InputError as error:
            self._show_problem(str(error))
        else:
            self._show_problem("")
        self._refresh()

    def _refresh(self) -> None:
        value = self._editor.board.get(self._key)
        self._mark()
        if self._combo:
            option = strap_option(self._strap, self._editor.board.number(self._key)) if self._strap else None
            self._combo.setPlaceholderText("" if value is None else part_text(self._part, value))
            self._combo.select(option.ohms if option else value)
        elif self._edit and not self._edit.isModified() and not self.is_refused:
            self._edit.setText("" if value is None else part_text(self._part, value))
