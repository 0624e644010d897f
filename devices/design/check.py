"""The board check: every rule's verdict on a design, with remedies."""

from dataclasses import dataclass

from devices.description.parts import PARTS
from devices.description.unknown_words import passed_over
from devices.design.am_band import am_band_remark
from devices.design.beyond_reach import gaps_of
from devices.design.case import RESISTOR_TOLERANCE
from devices.design.changes import DesignChange
from devices.design.figures import ASSUMED_AMBIENT, Values
from devices.design.load_dump import load_dump_remarks
from devices.design.remedies import all_remedies
from devices.design.results import design_values
from devices.design.rules import RULES
from devices.design.verdicts import Breach, Judge, Verdict, not_covered, settings_read
from devices.physics import circuit
from devices.physics.effective import Setup
from support.findings import Finding, worst_first
from support.units import format_quantity


@dataclass(frozen=True)
class Failure:
    rule: str
    finding: Finding
    remedies: tuple[DesignChange, ...]
    """Any one of them mends it."""


@dataclass(frozen=True)
class Unchecked:
    rule: str
    title: str
    needs: tuple[str, ...]
    """The board keys to add."""
    unknown: tuple[str, ...]
    """The figures that the chip's descriptor lacks."""
    assumed: tuple[str, ...]
    """The board keys whose values were only assumed."""
    beyond_reach: str = ""
    """Why no rule judges it."""

    @property
    def text(self) -> str:
        reasons = [self.beyond_reach] if self.beyond_reach else []
        if self.needs:
            reasons.append(f"add {', '.join(self.needs)}")
        if self.assumed:
            reasons.append(f"give the real {', '.join(self.assumed)}, for which a value was assumed")
        if self.unknown:
            reasons.append(f"the descriptor does not know {', '.join(self.unknown)}")
        return f"{self.title}: {'; '.join(reasons)}."


@dataclass(frozen=True)
class Check:
    values: Values
    failures: list[Failure]
    unchecked: list[Unchecked]
    passed: list[str]
    failed: list[str]
    """A rule whose finding another one covers is in none of the three lists."""
    margins: dict[str, float]
    """For each rule that measures something, how far the worst case is inside its limit, as a fraction of it."""
    notes: list[Finding]

    @property
    def findings(self) -> list[Finding]:
        return worst_first([*(failure.finding for failure in self.failures), *self.notes])

    @property
    def summary(self) -> str:
        return f"Rules: {len(self.passed)} passed, {len(self.failed)} failed, {len(self.unchecked)} not checked."


def check_design(setup: Setup, *, with_advice: bool = True) -> Check:
    """The verdicts take milliseconds. The advice, on a board that is wrong all over, can take a second."""
    values = design_values(setup)
    judge = Judge(setup)
    verdicts = judge.verdicts()
    breaches = [breach for verdict in verdicts for breach in verdict.breaches]
    said = not_covered(breaches)
    advice = all_remedies(setup, breaches) if with_advice else [None] * len(said)
    checked = [verdict for verdict in verdicts if not verdict.is_unchecked]
    gaps = [Unchecked(gap.name, gap.title, (), (), (), gap.reason) for gap in gaps_of(setup)]
    return Check(
        values=values,
        failures=[_failure(judge, breach, remedies) for breach, remedies in zip(said, advice, strict=True)],
        unchecked=[_unchecked(verdict) for verdict in verdicts if verdict.is_unchecked] + gaps,
        passed=[verdict.rule.name for verdict in checked if not verdict.breaches],
        failed=list(dict.fromkeys(breach.rule.name for breach in said)),
        margins={verdict.rule.name: verdict.margin for verdict in checked if verdict.margin is not None},
        notes=_notes(setup, values),
    )


def _unchecked(verdict: Verdict) -> Unchecked:
    return Unchecked(verdict.rule.name, verdict.rule.title, verdict.needs, verdict.unknown, verdict.assumed)


def _advice(setup: Setup, remedies: list[DesignChange]) -> str:
    if not remedies:
        return "No small change mends this alone. Mend any other finding first, or start from the requirements."
    advice = "; or ".join(change.text(setup) for change in remedies)
    return f"{advice[0].upper()}{advice[1:]}."


def _failure(judge: Judge, breach: Breach, found: list[DesignChange] | None) -> Failure:
    """`found` is None where no remedy was looked for."""
    setup = judge.setup
    remedies = found or []
    text = judge.statement(breach)
    if found is not None:
        text += f" {_advice(setup, remedies)}"
    if source := setup.chip.spec.sources.get(breach.rule.name):
        text += f" [{source}]"
    changed = [name for change in remedies for name in change.names]
    subject = [breach.limit.subject] if breach.limit.subject else []
    read = [key for key in breach.rule.needs if key in setup.fitted] + sorted(settings_read(setup, breach.rule))
    finding = Finding(breach.severity, text, tuple(dict.fromkeys(changed + subject + read)))
    return Failure(breach.rule.name, finding, tuple(remedies))


def _notes(setup: Setup, values: Values) -> list[Finding]:
    chip = setup.chip
    board = setup.fitted
    notes = []
    wired = (board.number("strings") or chip.spec.outputs) * circuit.outputs_per_string(setup)
    if wired < chip.spec.outputs:
        notes.append(Finding("note", f"Tie the unused LED outputs to {chip.spec.pins.get('unused', 'ground')}."))
    tolerance = board.number("resistor_tolerance") or 0
    if tolerance > RESISTOR_TOLERANCE and any(strap.fault for strap in chip.spec.straps.values()):
        text = "Strap resistors must be of 1 % or better, whatever resistor_tolerance says."
        notes.append(Finding("note", text, ("resistor_tolerance",)))
    if assumed := _assumptions(setup, values):
        notes.append(Finding("note", f"Assumed: {', '.join(assumed.values())}.", tuple(assumed)))
    if remark := am_band_remark(setup):
        notes.append(Finding("note", remark))
    notes += [Finding("note", text, ("vin_load_dump",)) for text in load_dump_remarks(setup, values)]
    # The fitted board lacks the keys that this chip has no use for. A boost-only chip still suits the topology "boost".
    if unused := [key for key in PARTS if key in setup.board and key not in board and setup.board[key] != "boost"]:
        notes.append(Finding("note", f"The {chip.name} has no use for {', '.join(unused)}.", tuple(unused)))
    if board and not chip.spec.tolerances:
        text = "The descriptor gives no guaranteed limits, so the worst case takes the chip's figures as typical."
        notes.append(Finding("note", text))
    notes += [Finding("warning", text) for text in passed_over(chip)]
    if no_rules := sorted(chip.spec.sources.keys() - {rule.name for rule in RULES}):
        notes.append(Finding("warning", f"The descriptor gives a source for {', '.join(no_rules)}, which is no rule."))
    if chip.spec.caveat:
        notes.append(Finding("note", chip.spec.caveat))
    return notes


def _assumptions(setup: Setup, values: Values) -> dict[str, str]:
    """What stands in for each missing key, if a result uses it."""
    stand_ins = {
        "topology": ("vout", "a boost"),
        "efficiency": ("duty", f"{format_quantity(circuit.EFFICIENCY, '%')} efficiency"),
        "led_vf_spread": ("vout", "equal strings"),
        "ambient": ("junction_temperature", f"an ambient of {ASSUMED_AMBIENT:g} °C"),
        "osc_pin": ("duty", "OSC left floating"),
        "dimming_input": ("led_current", "a filtered PWM input"),
        "resistor_tolerance": ("led_current", "resistors of 1 %"),
        "inductor_tolerance": ("peak_current", "inductors of 20 %"),
    }
    return {
        key: text
        for key, (result, text) in stand_ins.items()
        if result in values and key not in setup.fitted and key in setup.chip.spec.parts
    }
