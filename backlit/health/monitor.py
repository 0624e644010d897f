"""Polling: one Sample at a time, whatever happens to the board or the adapter."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from backlit.bus.connection import Connection
from devices.description.model import Chip, Codes, Register, Words
from support.errors import BacklitError, BusError, ChipError

SETTINGS_INTERVAL = 1.0
"""Seconds between reads of the settings, which show a reset that the status bits miss."""

# What can be told of a chip that has no state register, and of a simulated one that has no bus.
NO_ANSWER = "NO ANSWER"
ENABLED = "ENABLED"
DISABLED = "DISABLED"
FAULT_STOP = "FAULT STOP"
RUNNING = "RUNNING"


@dataclass(slots=True)
class Sample:
    time: float
    words: Words = field(default_factory=dict)
    """The latest contents of every register; empty if the poll failed."""
    state: str | None = None
    faults: tuple[str, ...] = ()
    consumed: tuple[str, ...] = ()
    """Read-to-clear bits caught since the last sample, by any operation."""
    interrupt: bool | None = None
    error: BacklitError | None = None
    has_settings: bool = False
    """Whether the settings were read afresh."""
    written: Codes = field(default_factory=dict)
    """The settings that this connection wrote since the last sample."""
    cleared: tuple[str, ...] = ()
    """The faults that it cleared since then."""
    notes: tuple[str, ...] = ()
    writes: tuple[tuple[float, str], ...] = ()
    """The time and the meaning of each write since the last sample, for a caller that logs them."""
    written_elsewhere: Codes = field(default_factory=dict)
    """Settings that another Backlit wrote since the last sample."""
    doubtful: tuple[str, ...] = ()
    """Those of `consumed` that may be another board's."""
    may_have_lost_a_fault: bool = False
    """Whether the reply to a read that clears faults was lost."""
    is_wrong_part: bool = False
    contact: int = 0
    """The connection's count of lost contacts."""


def polled_registers(chip: Chip) -> list[Register]:
    """Status and read-outs. The state comes last: it is never zero, so it shows that the bus was alive."""
    # What a chip read from its straps changes only at power-on, so it goes with the settings.
    strapped = {chip.fields[strap.field].address for strap in chip.spec.straps.values() if strap.field}
    live = {address for address, register in chip.registers.items() if register.live}
    with_faults = {field.address for field in chip.fault_fields}
    addresses = sorted(with_faults | (live - strapped))
    if state := chip.role("state"):
        addresses.sort(key=lambda address: address == state.address)
    return [chip.registers[address] for address in addresses]


class Poller:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._chip = chip = connection.chip
        self._polled = polled_registers(chip) or list(chip.registers.values())
        unpolled = [register for register in chip.registers.values() if register not in self._polled]
        self._everything = unpolled + self._polled
        self._read_clear = [register for register in self._polled if register.read_clear_mask]
        self._words: Mapping[int, int] = {}
        self._settings_due = 0.0
        self._contact = connection.contact
        self.is_wanted_now = False
        """It tells the caller's loop to cut its wait short."""

    def refresh_settings(self) -> None:
        """Have the next poll read every register."""
        self._settings_due = 0.0
        self.is_wanted_now = True

    def poll(self) -> Sample:
        """Never writes, and never raises for the bus: a failure is a Sample with an error."""
        connection = self.connection
        chip = self._chip
        sample = Sample(connection.clock.now())
        self.is_wanted_now = False
        try:
            with connection.guarded():
                connection.ensure_identified()
                sample.written_elsewhere = connection.others_writes.take()
                was_written = bool(connection.written or sample.written_elsewhere)
                reads_all = sample.time >= self._settings_due or was_written or connection.contact != self._contact
                words = connection.read(self._everything if reads_all else self._polled)
                # The first read of such a register gives its history, and a second one the present.
                if again := [one for one in self._read_clear if words[one.address] & one.read_clear_mask]:
                    words |= connection.read(again)
                sample.interrupt = connection.transport.interrupt_asserted()
        except (BusError, ChipError) as error:
            sample.error = error
        else:
            sample.words = self._words = {**self._words, **words}
            sample.faults = tuple(chip.faults_in(words))
            sample.state = chip.state_in(words) or _inferred_state(chip, sample)
            if reads_all:
                sample.has_settings = True
                self._settings_due = sample.time + SETTINGS_INTERVAL
                self._contact = connection.contact
        self._hand_over(sample)
        return sample

    def _hand_over(self, sample: Sample) -> None:
        """What any operation has left on the connection since the last poll."""
        connection = self.connection
        link = self.connection.link
        sample.consumed = tuple(connection.take_consumed_faults())
        sample.doubtful = tuple(name for name in sample.consumed if name in link.doubtful_faults)
        sample.may_have_lost_a_fault = link.may_have_lost_a_fault
        link.may_have_lost_a_fault = False
        sample.notes = tuple(connection.take_notes())
        sample.written = connection.written
        connection.written = {}
        sample.cleared = tuple(connection.cleared)
        connection.cleared = []
        sample.is_wrong_part = connection.is_wrong_part
        sample.contact = connection.contact


def _inferred_state(chip: Chip, sample: Sample) -> str:
    start = chip.role("start")
    if start and start.means(start.extract(sample.words[start.address])) == "hold":
        return DISABLED
    is_stopped = any(chip.faults[name].reaction in ("latch", "standby") for name in sample.faults)
    return FAULT_STOP if is_stopped else ENABLED
