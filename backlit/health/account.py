"""The one account of a chip. The header, the Dashboard, `faults`, `watch`, the API and the report are views of it."""

from dataclasses import dataclass
from typing import Literal

from backlit.bus.judgement import dangers_to
from backlit.health.brightness_findings import brightness_control
from backlit.health.diagnosis import diagnose, is_trouble
from backlit.health.evidence import Evidence
from backlit.health.history import History, is_running
from backlit.health.string_findings import undriven_outputs
from devices.physics.board import Board
from devices.physics.effective import Setup
from support.findings import Finding

FaultVerdict = Literal["set", "earlier", "none", "unknown"]


@dataclass(frozen=True)
class Account:
    state: str | None
    """None while there is no reading."""
    is_running: bool
    present: tuple[str, ...]
    """The faults that are set now."""
    seen: tuple[str, ...]
    """Those, and the ones that were set earlier and have not been dismissed."""
    fault_verdict: FaultVerdict
    darkness: str
    """Why the panel or a part of it is dark, or nothing. No register can show that it is lit."""
    findings: tuple[Finding, ...]
    gaps: tuple[Finding, ...]
    """Those of the findings that say what the account cannot speak for."""
    is_healthy: bool
    """False too where the evidence is missing."""

    @property
    def all_clear(self) -> str:
        """A sentence of reassurance, if the evidence carries one."""
        has_only_notes = all(finding.severity == "note" for finding in self.findings)
        if not (self.is_running and has_only_notes) or self.darkness or self.fault_verdict == "unknown":
            return ""
        return "Running, with no faults." if self.fault_verdict == "none" else "Running, with no fault that matters."


def account_of(history: History, board: Board, pin_level: float | None = None) -> Account:
    """`pin_level` is the dimming pin's, if a bench knows it."""
    chip = history.chip
    seen = tuple(history.records)
    has_reading = history.has_reading
    evidence = Evidence(Setup(chip, chip.decode(history.words), board), history.state, history.present, history)
    darkness = _darkness(evidence, pin_level) if has_reading else ""
    findings = diagnose(chip, history.words, board, history)
    if darkness and all(finding.severity == "note" for finding in findings):
        findings.insert(0, Finding("warning", f"{darkness}."))
    if has_reading:  # the chip raises no fault for a current or a heat that is too high for its board
        findings[:0] = [Finding("error", text) for text in dangers_to(board, chip, chip.settings_in(history.words))]
    verdict = fault_verdict(history)
    gaps = tuple(gaps_of(history))
    return Account(
        state=history.state if has_reading else None,
        is_running=has_reading and is_running(chip, history.state),
        present=history.present,
        seen=seen,
        fault_verdict=verdict,
        darkness=darkness,
        findings=(*gaps, *findings),
        gaps=gaps,
        is_healthy=verdict != "unknown" and not is_trouble(chip, seen, findings),
    )


def fault_verdict(history: History) -> FaultVerdict:
    """To say "none" takes a reading of the right part's every fault, and no read whose answer was lost."""
    if not history.has_reading:
        return "unknown"
    if history.present:
        return "set"
    if history.read_away:  # on a chip that latches its faults they would still be set
        return "earlier"
    return "unknown" if gaps_of(history) else "none"


def gaps_of(history: History) -> list[Finding]:
    """What the account cannot speak for."""
    chip = history.chip
    gaps = []
    if history.is_wrong_part:
        gaps.append(f"The part does not look like the {chip.name}, so its bits may mean something else.")
    if not chip.faults:
        gaps.append(f"The {chip.name}'s descriptor names no fault bits, so its faults are unknown.")
    if history.may_have_lost_a_fault:
        gaps.append("The reply to a read that clears faults was lost, and a fault may have gone with it.")
    return [Finding("warning", gap) for gap in gaps]


def _darkness(evidence: Evidence, pin_level: float | None) -> str:
    if reason := _why_stopped(evidence) or _why_unlit(evidence.setup, pin_level):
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
    current = setup.chip.role("current")
    control = brightness_control(setup)
    if current and setup.code("current") == 0:
        return f"{current.name} is zero"
    if control and (control.level == 0 or (control.field is None and pin_level == 0)):
        return f"{control.name} is at zero"
    return "the output is at zero" if 0 in (setup.code("pwm_out"), setup.code("current_out")) else ""
