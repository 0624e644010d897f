"""A trace's columns as the plots show them: named, scaled and grouped into strips.

A strip is one plot, whose channels share a vertical axis.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isnan

from backlit.health.readouts import Readout
from backlit.health.timeline.trace import Trace
from devices.description.model import Chip

_SHOWN_AS = {"V": ("V", 1.0), "A": ("mA", 1e3), "%": ("%", 100.0), "": ("code", 1.0)}


@dataclass(frozen=True)
class TimelineChannel:
    """`column` indexes the trace's columns. A value in `unit` is code * gain + offset, and `top` is the full scale."""

    name: str
    unit: str
    column: int
    gain: float
    offset: float
    top: float

    def value_at(self, trace: Trace, time: float) -> float | None:
        """None where there was no reading."""
        if not trace.times or not trace.span[0] <= time <= trace.span[1]:
            return None
        code = trace.columns[self.column][trace.row_at(time)]
        return None if isnan(code) else code * self.gain + self.offset

    def text(self, value: float | None) -> str:
        if value is None:
            return "–"
        return f"code {value:.0f}" if self.unit == "code" else f"{value:.4g} {self.unit}"


Strips = Sequence[Sequence[TimelineChannel]]


def readout_strips(readouts: Sequence[Readout]) -> Strips:
    strips: dict[str, list[TimelineChannel]] = {}
    for index, readout in enumerate(readouts):
        unit, factor = _SHOWN_AS[readout.unit]
        top = (readout.offset + readout.gain * readout.field.maximum) * factor
        channel = TimelineChannel(
            readout.label, unit, index, readout.gain * factor, readout.offset * factor, top or 1.0
        )
        strips.setdefault("duty" if readout.unit == "%" else readout.role, []).append(channel)
    return list(strips.values())


def bench_strips(chip: Chip) -> Strips:
    """The simulator's voltmeter and ammeter, for a chip that reports neither."""
    rated = chip.constants.get("current_max", 0.1) * max(1, chip.spec.outputs) * 1e3
    return [
        [TimelineChannel("Output, from the simulator", "V", 0, 1, 0, chip.constants.get("vout_max", 50))],
        [TimelineChannel("All strings, from the simulator", "mA", 1, 1e3, 0, rated)],
    ]
