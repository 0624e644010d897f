"""The values at the two cursors, and their differences."""

from backlit.bus.buslog import clock_time
from gui.pages.dashboard.timeline.channels import Strips, TimelineChannel
from gui.state.time_view import TimeView
from gui.widgets.tables import Cells, Table
from support.units import format_quantity

_COLUMNS = {"Cursor": 100, "A": 98, "B": 98, "B − A": 0}
_ROW_HEIGHT = 18
_WIDTH_FOR_A = 216
_WIDTH_FOR_BOTH = 384


class CursorTable(Table):
    def __init__(self, view: TimeView) -> None:
        super().__init__("Cursors", _COLUMNS, mono=(1, 2, 3))
        self._view = view
        self.verticalHeader().setMinimumSectionSize(_ROW_HEIGHT)
        self.verticalHeader().setDefaultSectionSize(_ROW_HEIGHT)

    def show_values(self, strips: Strips) -> None:
        a, b = self._view.cursors
        self.setFixedWidth(_WIDTH_FOR_BOTH if b else _WIDTH_FOR_A)  # the events get the rest
        for column in (2, 3):
            self.setColumnHidden(column, not b)
        times = [clock_time(time) if time else "" for time in (a, b)]
        rows: list[Cells] = [(("Time", *times, format_quantity(round(b - a, 4), "s") if a and b else ""), "")]
        rows += [(self._texts(channel), "") for strip in strips for channel in strip]
        if [texts for texts, _ in rows] != self.texts():
            self.set_rows(rows)

    def _texts(self, channel: TimelineChannel) -> tuple[str, ...]:
        cursors = self._view.cursors
        at_a, at_b = values = [channel.value_at(self._view.trace, time) if time else None for time in cursors]
        texts = [channel.text(value) if time else "" for time, value in zip(cursors, values, strict=True)]
        unit = "" if channel.unit == "code" else f" {channel.unit}"
        difference = "" if at_a is None or at_b is None else f"{at_b - at_a:+.4g}{unit}"
        return channel.name, *texts, difference
