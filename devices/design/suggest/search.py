"""Work through the steps for one chip. Whatever comes out has passed every rule of the board check.

A choice is comfortable if it breaks nothing, and has at least its step's `comfort` of margin.
"""

from devices.description.model import Chip
from devices.design.changes import DesignChange
from devices.design.rule import DIVIDER_KEYS, STRING_KEYS
from devices.design.rules import RULES
from devices.design.suggest.frequency import frequencies, frequency_with, is_as_wanted
from devices.design.suggest.notes import notes_on
from devices.design.suggest.outcome import Design, Refusal
from devices.design.suggest.requirements import CURRENT, REQUIREMENTS, Requirements
from devices.design.suggest.steps import STEPS, Step, groundwork
from devices.design.suggest.wiring import wirings_for
from devices.design.verdicts import Breach, Judge, not_covered
from devices.physics.effective import Setup
from support.units import format_quantity

_OF_A_STRING = {*STRING_KEYS, "led_vf_spread"}


def suggest(chip: Chip, wanted: Requirements) -> Design | Refusal:
    if chip.spec.family is None:
        return Refusal(chip, "Its descriptor has no board equations.", ())
    if "topology" not in chip.spec.parts and wanted.board.choice("topology") == "sepic":
        return Refusal(chip, "It drives only a boost, not a SEPIC.", ("topology",))
    if "sync_frequency" not in chip.spec.parts and "sync_frequency" in wanted.board:
        return Refusal(chip, "It has no input for an external clock.", ("sync_frequency",))
    start = Setup.over_defaults(chip, {}, wanted.board)
    ground = groundwork(start)
    if refusal := _frequency_refusal(wanted.unfixed(ground).applied_to(start), wanted):
        return refusal
    wirings = wirings_for(start, wanted)
    if isinstance(wirings, Refusal):
        return wirings
    return _first_that_works(start, wanted, ground, wirings)


def _first_that_works(
    start: Setup, wanted: Requirements, ground: DesignChange, wirings: list[DesignChange]
) -> Design | Refusal:
    chip = start.chip
    may_choose_topology = "topology" in chip.spec.parts and "topology" not in wanted.board
    topologies = [DesignChange()]
    if may_choose_topology:
        topologies = [DesignChange({"topology": name}) for name in ("boost", "sepic")]
    refusals = []
    for topology in topologies:
        attempts = []
        for wiring in wirings:
            outcome = _complete(start, wanted, wanted.unfixed(ground | topology | wiring))
            if isinstance(outcome, Design):
                return outcome
            attempts.append(outcome)
            if set(outcome.about) <= _OF_A_STRING:  # no other wiring changes that
                break
        refusals.append(max(attempts, key=lambda refusal: refusal.progress))
    boost = refusals[0]
    sepic = refusals[-1]
    if boost.reason == sepic.reason or not boost.asks_for_sepic:
        return boost
    about = tuple(dict.fromkeys(boost.about + sepic.about))
    return Refusal(chip, f"As a boost: {boost.reason} As a SEPIC: {sepic.reason}", about)


def _frequency_refusal(setup: Setup, wanted: Requirements) -> Refusal | None:
    if not wanted.switching:
        return None
    offered = sorted({frequency_with(choice, setup, wanted) for choice in frequencies(setup, wanted)})
    if any(is_as_wanted(hertz, wanted) for hertz in offered):
        return None
    listed = ", ".join(format_quantity(hertz, "Hz", 3) for hertz in offered)
    reason = f"It switches at {listed}, and not at {format_quantity(wanted.switching, 'Hz')}."
    return Refusal(setup.chip, reason, ("switching",))


def _complete(start: Setup, wanted: Requirements, design: DesignChange) -> Design | Refusal:
    """Take each step, and stop at the first breach that no later step has a say in."""
    for done in range(len(STEPS) + 1):
        judge = Judge(design.applied_to(start))
        open_rules = {rule for step in STEPS[done:] for rule in step.rules}
        if breaches := judge.breaches(rule for rule in RULES if rule not in open_rules):
            return _refusal(judge, breaches, wanted, done)
        if done < len(STEPS):
            design |= _best(STEPS[done], judge.setup, wanted)
    if needs := [key for verdict in judge.verdicts() for key in verdict.needs if key in start.chip.spec.parts]:
        return Refusal(start.chip, f"It cannot be checked without {needs[0]}; fix that too.", (needs[0],), done)
    at_power_on = Judge(Setup.over_defaults(start.chip, {}, judge.setup.board))
    for harm in (breach for breach in at_power_on.breaches() if breach.rule.can_damage or breach.is_harm):
        reason = f"It would not be safe at power-on, before its registers are written. {at_power_on.statement(harm)}"
        return Refusal(start.chip, reason, tuple(key for key in harm.rule.needs if key in wanted.board), done)
    stand_ins = [key for key in ("ambient", "led_vf_spread") if key not in wanted.board]
    stand_ins += wanted.board.only("assumed")
    board = judge.setup.board.marked("designed").marked("assumed", stand_ins)
    return Design(start.chip, board, design.codes, tuple(notes_on(judge.setup, wanted)))


def _best(step: Step, setup: Setup, wanted: Requirements) -> DesignChange:
    """The first choice that is comfortable, or else the one with the mildest breaches and the most margin."""
    ranked: dict[str, tuple[tuple[int, int, float], DesignChange]] = {}
    for offered in step.choices(setup, wanted):
        choice = wanted.unfixed(offered)
        if repr(choice) in ranked:
            continue
        verdicts = Judge(choice.applied_to(setup)).verdicts(step.rules)
        breaches = [breach for verdict in verdicts for breach in verdict.breaches]
        margins = [v.margin for v in verdicts if v.margin is not None and (v.breaches or not v.rule.is_advice)]
        margin = min(margins, default=step.comfort)
        if not breaches and margin >= step.comfort:
            return choice
        errors = sum(breach.severity == "error" for breach in breaches)
        ranked[repr(choice)] = (errors, len(breaches), -margin), choice
    return min(ranked.values(), key=lambda entry: entry[0])[1] if ranked else DesignChange()


def _refusal(judge: Judge, breaches: list[Breach], wanted: Requirements, done: int) -> Refusal:
    gravest = max(not_covered(breaches), key=lambda breach: breach.gravity)
    # An r_iset that the search chose stands for the current that was asked.
    about = [CURRENT if key == "r_iset" and key not in wanted.board else key for key in gravest.rule.needs]
    reason = judge.statement(gravest)
    if done and any(key in judge.setup.board and key not in wanted.board for key in about):
        reason += " Other parts do no better."
    involved = [key for key in about if key in wanted.board or key == CURRENT]
    if not involved and not set(DIVIDER_KEYS).isdisjoint(about):  # the divider follows from the strings
        involved = [key for key in wanted.board if key in _OF_A_STRING]
    asks_for_sepic = any(
        "topology" in step.parts for adjustment in gravest.limit.adjustments for step in adjustment(judge.setup)[:1]
    )
    return Refusal(judge.setup.chip, reason, tuple(involved or REQUIREMENTS), done, asks_for_sepic)
