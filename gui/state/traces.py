"""The recent samples in a ring of fixed size, kept whether or not a plot is looking."""

from array import array
from collections import deque
from collections.abc import Sequence
from math import nan

from backlit.health.history import Event
from backlit.health.monitor import Sample
from backlit.health.readouts import Readout, readouts
from devices.physics.effective import Setup
from transports.simulator.board import Observation

CAPACITY = 15_000
"""Five minutes at 50 polls a second."""


class Traces:
    """Codes are stored, so that a change of the board rescales what is already there."""

    def __init__(self, setup: Setup) -> None:
        self.readouts: Sequence[Readout] = readouts(setup)
        self.width = 1 + (len(self.readouts) or 2)
        # Every row is written twice, so that the newest CAPACITY rows are always one unbroken stretch.
        self._values = array("d", [nan]) * (2 * CAPACITY * self.width)
        self._count = 0
        self.markers: deque[Event] = deque(maxlen=400)

    def clear(self) -> None:
        self._count = 0
        self.markers.clear()

    def add(self, sample: Sample, events: Sequence[Event], observation: Observation | None) -> None:
        """A chip with no read-outs gets the simulated bench's voltmeter and ammeter. Stale samples leave a gap."""
        values = [nan] * (self.width - 1)
        if self.readouts and sample.words:
            values = [readout.field.extract(sample.words[readout.field.address]) for readout in self.readouts]
        elif observation and not self.readouts:
            values = [observation.output_voltage, sum(observation.string_currents)]
        line = array("d", [sample.time, *values])
        for at in (self._count % CAPACITY, self._count % CAPACITY + CAPACITY):
            self._values[at * self.width : (at + 1) * self.width] = line
        self._count += 1
        self.markers.extend(event for event in events if event.kind == "state" or event.severity != "note")

    def rows(self) -> memoryview:
        """Oldest first, `width` numbers a row, the time leading."""
        end = self._count % CAPACITY + CAPACITY
        return memoryview(self._values)[(end - min(self._count, CAPACITY)) * self.width : end * self.width]
