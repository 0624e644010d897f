"""What to trigger on, and how much to keep."""

from PySide6.QtWidgets import QDialog, QSpinBox, QWidget

from backlit.health.timeline.trigger import ANY_FAULT, DROPOUT, LONGEST_SECONDS, conditions_of
from devices.description.model import Chip
from gui.widgets.basic import STRETCH, Combo, button, column, label, named, row

_GENERAL = {
    f"{ANY_FAULT},{DROPOUT}": "Any new fault, or a dropout",
    ANY_FAULT: "Any new fault",
    DROPOUT: "A dropout: a stop, a reset or lost contact",
}


def _seconds(name: str, value: int) -> QSpinBox:
    box = named(QSpinBox(suffix=" s", maximum=int(LONGEST_SECONDS), value=value), name)
    box.setButtonSymbols(QSpinBox.ButtonSymbols.NoButtons)
    box.setFixedWidth(64)
    return box


class TriggerDialog(QDialog):
    def __init__(self, parent: QWidget, chip: Chip) -> None:
        super().__init__(parent)
        self.setWindowTitle("Trigger")
        items = [(text, condition) for condition, text in _GENERAL.items()]
        for name in conditions_of(chip):
            if name not in _GENERAL:
                items.append((f"{chip.faults[name].title} ({name})" if name in chip.faults else f"State {name}", name))
        self.condition = Combo("Trigger on", items, width=34)
        self.before = _seconds("Seconds before", 10)
        self.after = _seconds("Seconds after", 5)
        arm = button("Arm", self.accept, kind="primary")
        arm.setDefault(True)
        remark = (
            "Each time it fires, those polls and every register are kept as a recording, and it waits for the next. "
            "A fault that is latched already cannot fire it, so clear the faults first."
        )
        self.setLayout(
            column(
                row(label("On"), self.condition, grow=(0, 1)),
                row(label("Keep"), self.before, label("before, and"), self.after, label("after"), STRETCH),
                label(remark, "muted", wrap=True),
                row(STRETCH, button("Cancel", self.reject), arm),
                margin=14,
                gap=10,
            )
        )
