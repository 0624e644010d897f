"""One look at a chip's health, for `backlit faults` and the API."""

from dataclasses import dataclass

from backlit.bus.connection import Connection
from backlit.health.diagnosis import diagnose, is_trouble
from backlit.health.history import History, state_meaning
from backlit.health.monitor import Poller
from devices.physics.board import Board
from support.findings import Finding

# Long enough to see two turns of a 100 ms restart loop.
_WATCH_POLLS, _WATCH_INTERVAL = 16, 0.025


@dataclass(frozen=True)
class Status:
    """`faults` names every status field that is set, or that a read has cleared since the last look."""

    state: str | None
    faults: tuple[str, ...]
    findings: tuple[Finding, ...]
    healthy: bool


def read_status(connection: Connection, board: Board, history: History | None = None) -> Status:
    """A chip that is not running, or has faults, is watched briefly to tell a restart loop from a start."""
    chip, poller = connection.chip, Poller(connection)
    history = history or History(chip)
    seen: dict[str, None] = {}
    notes: list[str] = []
    try:
        for _ in range(_WATCH_POLLS):
            sample = poller.poll()
            history.add(sample)
            seen |= dict.fromkeys(sample.consumed + sample.faults)
            notes += sample.notes
            if sample.error:  # hand back what was caught, so that the caller can still report it
                connection.link.consumed_faults += [n for n in seen if chip.fields[n].access == "read-clear"]
                raise sample.error
            may_loop = any(chip.faults[name].reaction == "recovery" for name in seen)
            if sample.state is None or (
                state_meaning(chip, sample.state) in ("normal", "latched", "") and not may_loop
            ):
                break
            connection.clock.sleep(_WATCH_INTERVAL)
    finally:
        connection.link.notes += notes
    findings = diagnose(chip, history.words, board, history)
    return Status(history.state, tuple(seen), tuple(findings), not is_trouble(chip, seen, findings))
