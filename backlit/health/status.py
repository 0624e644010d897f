"""One look at a chip's health, for `backlit faults` and the API."""

from collections.abc import Collection
from dataclasses import dataclass

from backlit.bus.connection import Connection
from backlit.health.account import Account, account_of
from backlit.health.history import History, state_meaning
from backlit.health.monitor import Poller
from devices.description.model import Chip
from support.findings import Finding

# Long enough to see two turns of a 100 ms restart loop.
_WATCH_POLLS = 16
_WATCH_INTERVAL = 0.025
_RETURN_TIME = 1.0
"""Seconds in which a chip restarts and finds a lasting fault again."""


@dataclass(frozen=True)
class Status:
    """`faults` names every status field that is set, or that a read has cleared since the last look."""

    state: str | None
    faults: tuple[str, ...]
    findings: tuple[Finding, ...]
    healthy: bool


def read_account(connection: Connection) -> Account:
    """A chip that is not running, or has faults, is watched briefly to tell a restart loop from a start."""
    chip = connection.chip
    link = connection.link
    poller = Poller(connection)
    history = History(chip)
    notes: list[str] = []
    try:
        for _ in range(_WATCH_POLLS):
            sample = poller.poll()
            history.add(sample)
            notes += sample.notes
            if sample.error:  # hand back what was caught, so that the caller can still report it
                for name in history.read_away:
                    link.keep_doubtful_fault(name)
                link.may_have_lost_a_fault = history.may_have_lost_a_fault
                raise sample.error
            if not _may_be_restarting(history):
                break
            connection.clock.sleep(_WATCH_INTERVAL)
    finally:
        link.notes += notes
    return account_of(history, connection.fitted_board)


def clear_and_wait(connection: Connection, faults: Collection[str]) -> None:
    """Clear these faults, and give their causes time to set them again, so that the next look can be believed."""
    chip = connection.chip
    connection.clear_faults(faults)
    if any(chip.fields[name].access == "status" for name in faults):
        connection.clock.sleep(_RETURN_TIME)
    for name in set(chip.faults_caused_by("memory-crc")).intersection(faults):
        connection.link.note(f"The chip sets {name} only at power-on, so only a power cycle shows whether it has gone.")


def _may_be_restarting(history: History) -> bool:
    chip = history.chip
    if chip.role("state") is None:
        return False
    is_steady = state_meaning(chip, history.state) in ("normal", "latched", "")
    return not is_steady or any(chip.faults[name].reaction == "recovery" for name in history.records)


def status_of(chip: Chip, account: Account) -> Status:
    """For programs, whose `state` is only ever one that the chip itself reports."""
    state = account.state if chip.role("state") else None
    return Status(state, account.seen, account.findings, account.is_healthy)
