"""Whether the panel is dark, in a few words. Nothing here ever says that it is lit: no register can know that."""

from backlit.health.diagnosis import brightness_control
from backlit.health.evidence import Evidence
from backlit.health.history import History, is_running
from backlit.health.string_findings import undriven_outputs
from devices.physics.board import Board
from devices.physics.effective import Setup


def darkness(history: History, board: Board, pin_level: float | None = None) -> str:
    """Why the panel or a part of it is dark, or nothing. `pin_level` is the dimming pin's, if a bench knows it."""
    if history.error or not (history.words or history.state):
        return ""
    setup = Setup(history.chip, history.chip.decode(history.words), board)
    evidence = Evidence(setup, history.state, history.present, history)
    if reason := _why_stopped(evidence) or _why_unlit(setup, pin_level):
        return f"Dark: {reason}"
    outputs = undriven_outputs(evidence)
    if evidence.caused_by("led-open", "led-short"):
        outputs |= evidence.flagged_outputs
        if not outputs:
            return "A string is dark"
    return f"Dark on {evidence.pins(outputs)}" if outputs else ""


def _why_stopped(evidence: Evidence) -> str:
    start = evidence.chip.role("start")
    if start and evidence.setup.means("start") == "hold":
        return f"held by {start.name}"
    if evidence.stopping:
        return evidence.chip.faults[evidence.stopping[0]].title
    if evidence.phase == "latched":
        return "every string is off"
    if evidence.restarts >= 2:
        return "it keeps restarting"
    if evidence.state and not is_running(evidence.chip, evidence.state):
        return f"in {evidence.state}"
    return ""


def _why_unlit(setup: Setup, pin_level: float | None) -> str:
    current, control = setup.chip.role("current"), brightness_control(setup)
    if current and setup.code("current") == 0:
        return f"{current.name} is zero"
    if control and (control.level == 0 or (control.field is None and pin_level == 0)):
        return f"{control.name} is at zero"
    return "the output is at zero" if 0 in (setup.code("pwm_out"), setup.code("current_out")) else ""
