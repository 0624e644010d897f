"""Follow the MTP's control register: when reads come from MTP, and when the bus must stay silent.

MTP is the chip's non-volatile memory. In MTP-read mode, reads give the stored values in place of the live ones. Times
are in seconds, and NaN if the file gives none.
"""

from math import inf, isnan

from backlit.decode.replay.tally import Tally
from devices.description.model import Chip
from support.findings import Finding


class MtpWatch:
    """A period is the time between two writes to the control register."""

    def __init__(self, chip: Chip, tally: Tally) -> None:
        self._tally = tally
        mtp = chip.spec.mtp
        self.control = chip.fields[mtp.read].address if mtp else -1
        """The control register's address, or -1 for a chip without MTP."""
        self._read_bit = chip.fields[mtp.read].mask if mtp else 0
        has_program_bit_too = mtp and chip.fields[mtp.program].address == self.control
        self._program_bit = chip.fields[mtp.program].mask if mtp and has_program_bit_too else 0
        self._program_time = mtp.program_time if mtp else 0
        self.is_reading = False
        """Whether the host has switched to MTP-read mode."""
        self.period = 0
        self.periods_showing_mtp: set[int] = set()
        """Those in which the chip was in MTP-read mode."""
        self.quiet_until = -inf
        self.program_command_index: int | None = None
        """Where the last program command stands in the timeline."""

    def control_was_read(self, word: int) -> None:
        if word & self._read_bit:
            self.periods_showing_mtp.add(self.period)

    def control_was_written(self, line: int, time: float, word: int, timeline_index: int) -> None:
        self.period += 1
        self.is_reading = bool(word & self._read_bit)
        if self.is_reading:
            self.periods_showing_mtp.add(self.period)
        if not word & self._program_bit:
            return
        self.program_command_index = timeline_index
        if isnan(time):
            text = "MTP is programmed here. With no times, the silence after it cannot be checked."
            self._tally.add(line, Finding("note", text))
        else:
            self.quiet_until = time + self._program_time

    def report_disturbance(self, line: int) -> str:
        """Tell of traffic in the quiet time, and return the text."""
        wait = self._program_time * 1000
        text = f"Traffic during MTP programming: the bus must stay silent for {wait:.0f} ms after the command."
        self._tally.add(line, Finding("error", text))
        return text
