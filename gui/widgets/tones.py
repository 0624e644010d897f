"""The tone of a state and of a fault, which is the same wherever either is shown."""

from backlit.health.history import History, is_running, state_meaning
from devices.description.model import Chip


def state_tone(chip: Chip, state: str | None) -> str:
    if is_running(chip, state):
        return "good"
    return "error" if state_meaning(chip, state) in ("recovery", "latched") else "warning"


def fault_tone(history: History, name: str) -> str:
    standing = history.standing(name)
    if standing == "clear" or history.chip.faults[name].severity == "note":
        return "note"
    return "error" if standing == "now" else "past"
