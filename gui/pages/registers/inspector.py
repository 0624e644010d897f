"""The bit grid and the help for the selected register or field."""

from functools import partial
from html import escape

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QWidget

from backlit.editing.entry import entry_hint
from devices.description.model import Field, Register
from devices.description.values import allowed
from gui.pages.registers.model import Item
from gui.state.workspace import Workspace
from gui.theme import mono_font, small_font
from gui.widgets.basic import as_tooltip, button, column, label, restyle, writing
from gui.widgets.rich_text import RichText, tinted

_ACCESS = {
    "rw": "read and write",
    "r": "read-only",
    "status": "latched fault",
    "clear": "clears a fault",
    "read-clear": "fault, cleared by reading",
    "command": "command",
}


def _describe_register(register: Register) -> str:
    rows = ""
    for field in register.fields:
        bits = tinted(f"[{field.bits}]", "note")
        rows += f"<tr><td>{bits}&nbsp;&nbsp;</td><td>{field.name}</td></tr>"
    has_reserved_bits = register.reserved_mask and register.settings
    reserved = "Reserved bits keep the value that the chip reads." if has_reserved_bits else ""
    return f"<p>{escape(register.help)}</p><table>{rows}</table><p>{tinted(reserved, 'note')}</p>"


class Inspector(QWidget):
    refused = Signal(str)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._editor = workspace.editor
        self._chip = workspace.editor.chip
        self._item: Item = next(iter(self._chip.registers.values()))
        self._status = ("", "")
        self._title = label("", "heading")
        self._help = RichText("Help")
        self._clear = writing(button("Clear this fault", self._clear_fault, "Write its status and clear bits together"))
        self._bits = []
        grid = QGridLayout()
        grid.setSpacing(3)
        for bit in range(self._chip.bus.register_bits):
            number = label(str(bit), "muted")
            cell = button(f"Bit {bit}", partial(self._flip, bit), kind="bit")
            number.setFont(small_font())
            number.setAlignment(Qt.AlignmentFlag.AlignCenter)
            cell.setFont(mono_font())
            line = 2 * ((self._chip.bus.register_bits - 1 - bit) // 8)
            grid.addWidget(number, line, 7 - bit % 8)
            grid.addWidget(cell, line + 1, 7 - bit % 8)
            self._bits.append(cell)
        self.setLayout(column(self._title, grid, self._clear, self._help, gap=10))

    @property
    def _register(self) -> Register:
        return self._chip.registers[self._item.address]

    def _field_at(self, bit: int) -> Field | None:
        return next((field for field in self._register.fields if field.mask >> bit & 1), None)

    def show_item(self, item: Item, status: tuple[str, str]) -> None:
        """`status` is the row's remark and its tone."""
        self._item = item
        self._status = status
        editor = self._editor
        register = self._register
        word = editor.word(register.address)
        self._title.setText(f"{register.name}  ·  {self._chip.address_text(register.address)}")
        pending_bits = ((word or 0) ^ editor.live[register.address]) if editor.live else 0
        for bit, cell in enumerate(self._bits):
            field = self._field_at(bit)
            is_set = bool((word or 0) >> bit & 1)
            cell.setText("–" if word is None else str(int(is_set)))
            cell.setEnabled(bool(field and field.is_setting))
            cell.setToolTip(as_tooltip(field.name if field else "Reserved"))
            tone = "set" if is_set else ""
            restyle(cell, "tone", "pending" if pending_bits >> bit & 1 else tone)
            restyle(cell, "writes", editor.writes_at_once)
            restyle(cell, "selected", field is item)
        self._clear.setVisible(isinstance(item, Field) and item.access == "status" and bool(editor.code(item)))
        self._help.show_html(self._describe)

    def _flip(self, bit: int) -> None:
        field = self._field_at(bit)
        if field is None:
            return
        code = self._editor.code(field) or 0
        flipped = code ^ (1 << (bit - field.low))
        if field.has_write_codes:  # its two codes are not one bit apart, so either bit picks the other code
            flipped = next((other for other in field.codes if other != code), code)
        if field.is_reserved(flipped):
            self.refused.emit(f"That would give {field.name} the reserved code {flipped}. It takes {allowed(field)}.")
        else:
            self.refused.emit("")
            self._editor.edit({field.name: flipped})

    def _clear_fault(self) -> None:
        self._workspace.tasks.spawn(self._workspace.clear_faults([self._item.name]))

    def _describe(self) -> str:
        return _describe_register(self._item) if isinstance(self._item, Register) else self._describe_field(self._item)

    def _describe_field(self, item: Field) -> str:
        kind = tinted(f"[{item.bits}], {_ACCESS[item.access]}", "note")
        parts = [f"<b>{item.name}</b><br>{kind}"]
        remark, tone = self._status
        if ":" in remark or ";" in remark:  # too long for its column
            parts.append(tinted(remark[0].upper() + remark[1:], tone))
        parts.append(escape(item.help))
        if item.danger:
            parts.append(tinted(item.danger, "warning"))
        if fault := self._chip.faults.get(item.name):
            parts += [
                f"{tinted(title, 'note')} {escape(text)}"
                for title, text in (("The chip:", fault.action), ("Check:", fault.check))
                if text
            ]
        elif item.codes:
            parts.append(self._code_table(item))
        elif item.is_setting:
            parts.append(tinted(entry_hint(self._editor.chip_setup, item), "note"))
        return "".join(f"<p>{part}</p>" for part in parts)

    def _code_table(self, field: Field) -> str:
        rows = []
        for code in field.codes.values():
            number = f"reads {code.read}, written {code.write}" if field.has_write_codes else str(code.read)
            text = f"<b>{escape(code.label)}</b>" if code.read == self._editor.code(field) else escape(code.label)
            default = tinted(" default", "note") if code.read == field.reset and field.is_setting else ""
            rows.append(f"<tr><td>{tinted(number, 'note')}&nbsp;&nbsp;</td><td>{text}{default}</td></tr>")
        return f"<table>{''.join(rows)}</table>"
