"""What runs on a connection's own thread. Nothing here touches Qt."""

from collections import deque
from dataclasses import dataclass

from backlit.bus.allow import Allow
from backlit.bus.buslog import Transfer
from backlit.bus.connection import Connection
from backlit.bus.sharing.turns import Say
from backlit.health.monitor import RUNNING, Poller, Sample
from backlit.health.timeline.writes import WriteLog
from devices.description.model import Chip, Words
from devices.physics.board import Board
from support.clock import Clock
from support.errors import BacklitError
from transports.base import BusOptions
from transports.registry import scheme_of
from transports.simulator.board import Observation
from transports.simulator.transport import SimulatorTransport

_SEEN_ON_THE_BENCH = {
    "off": "OFF",
    "standby": "STANDBY",
    "start": "STARTING",
    "normal": RUNNING,
    "latched": "LATCHED OFF",
}
"""The state to show for each phase of a simulated chip that has no bus."""
BENCH_STATES = tuple(_SEEN_ON_THE_BENCH.values())


@dataclass
class TransferQueue:
    """Filled on the connection's thread and emptied on the window's."""

    items: deque[Transfer]
    includes_polling: bool = False


class OpenChip:
    """A connected chip; or, for a chip with no bus, just its simulated board."""

    def __init__(
        self, chip: Chip, bus: str, address: int | None, allow: Allow, clock: Clock, transfers: TransferQueue, say: Say
    ) -> None:
        """`say` tells the user that another Backlit has the bus, and `allow` is passed on to the connection."""
        self.chip = chip
        self._clock = clock
        self._transfers = transfers
        self.connection: Connection | None = None
        self.simulator: SimulatorTransport | None = None
        self.first_words: Words | None = None
        self._poller: Poller | None = None
        self._polling = False
        self._writes = WriteLog(chip)
        self.reads_all_after_a_change = False
        """For a trigger, which a busy window judges too late to ask for that."""
        self._last_seen: object = None
        if chip.spec.bus is None and scheme_of(bus) == "sim":
            self.simulator = SimulatorTransport(bus, BusOptions(chip=chip, clock=clock))
            return
        self.connection = connection = Connection.open(
            chip, bus, address, allow=allow, clock=clock, log=self._log, say=say
        )
        self.simulator = connection.simulator
        self._poller = Poller(connection)
        try:
            self.first_words = connection.read_all()
        except BacklitError:
            connection.close()
            raise

    @property
    def simulated_board(self) -> Board | None:
        return self.simulator.simulation.circuit if self.simulator else None

    def _log(self, transfer: Transfer) -> None:
        self._writes.add(transfer)
        if not self._polling or self._transfers.includes_polling or transfer.kind != "read":
            self._transfers.items.append(transfer)

    def poll(self, everything: bool = False) -> tuple[Sample, Observation | None]:
        """With `everything`, the settings are read too, and the reads are logged as the user's, not as polling."""
        if self._poller is None:
            assert self.simulator
            seen = self.simulator.current().observe()
            faults = tuple(name for name, fault in self.chip.faults.items() if fault.cause in seen.causes)
            return Sample(self._clock.now(), state=_SEEN_ON_THE_BENCH[seen.phase], faults=faults), seen
        if everything:
            self._poller.refresh_settings()
        self._polling = not everything
        try:
            sample = self._poller.poll()
        finally:
            self._polling = False
        sample.writes = self._writes.take()
        seen_now = sample.state, sample.faults, sample.consumed
        if self.reads_all_after_a_change and seen_now != self._last_seen:
            self._poller.refresh_settings()
        self._last_seen = seen_now
        return sample, self.simulator.simulation.observe() if self.simulator else None

    def close(self) -> list[str]:
        """Returns the faults that reads cleared after the last poll."""
        if self.connection is None:
            return []
        self.connection.close()
        return self.connection.take_consumed_faults()
