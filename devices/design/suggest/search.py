"""Work through the steps for one chip. Whatever comes out has passed every rule of the board check."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass

from devices.description.model import Chip, Codes
from devices.design.changes import DesignChange, arrangements
from devices.design.rule import Rule
from devices.design.rules import RULES, leds
from devices.design.series import values_near
from devices.design.suggest.requirements import CURRENT, REQUIREMENTS, Requirements
from devices.design.suggest.steps import AMBIENTS, STEPS, Step, groundwork
from devices.design.verdicts import Breach, Judge, not_covered
from devices.physics import circuit
from devices.physics.board import Board
from devices.physics.effective import Setup, strap_option
from support.findings import Finding
from support.units import format_quantity

# The current at power-on, as a share of what was asked. It may round up by half a step of E96, and down by one of E24.
_MOST_CURRENT = 1.015
_LEAST_CURRENT = 0.86
_NOTABLY_LESS_CURRENT = 0.98
_SPREADS = [step / 100 for step in range(32)]


@dataclass(frozen=True)
class Design:
    chip: Chip
    board: Board
    fields: Codes
    notes: tuple[Finding, ...]

    @property
    def setup(self) -> Setup:
        return Setup.over_defaults(self.chip, self.fields, self.board)

    @property
    def heading(self) -> str:
        """For the top of its profile."""
        lines = ["A suggested design. After a change, check it with `backlit design`."]
        return "\n".join(lines + [note.text for note in self.notes])

    @property
    def summary(self) -> str:
        setup = self.setup
        facts = ["A SEPIC" if circuit.is_sepic(setup) else "A boost"]
        if frequency := circuit.boost_frequency(setup):
            facts[0] += f" at {format_quantity(frequency, 'Hz', 3)}"
        facts.append(f"{format_quantity(circuit.string_current(setup) or 0, 'A')} in a string")
        if (tied := circuit.outputs_per_string(setup)) > 1:
            facts[-1] += f" from {tied} outputs"
        if (ambient := self.board.number("ambient")) is not None:
            facts.append(f"at an ambient of {ambient:g} °C")
        doubt = " Some of this chip's figures are assumed." if self.chip.spec.caveat else ""
        return f"{', '.join(facts)}.{doubt}"


@dataclass(frozen=True)
class Refusal:
    chip: Chip
    reason: str
    about: tuple[str, ...]
    """The requirements and fixed parts that have a part in it."""
    progress: int = -1
    """How many steps the attempt got through."""
    asks_for_sepic: bool = False


def suggest(chip: Chip, wanted: Requirements) -> Design | Refusal:
    if chip.spec.family is None:
        return Refusal(chip, "Its descriptor has no board equations.", ())
    if "topology" not in chip.spec.parts and wanted.board.choice("topology") == "sepic":
        return Refusal(chip, "It drives only a boost, not a SEPIC.", ("topology",))
    if "sync_frequency" not in chip.spec.parts and "sync_frequency" in wanted.board:
        return Refusal(chip, "It has no input for an external clock.", ("sync_frequency",))
    start = Setup.over_defaults(chip, {}, wanted.board)
    ground = groundwork(start)
    wirings = _wirings(start, wanted)
    if isinstance(wirings, Refusal):
        return wirings
    is_free = "topology" in chip.spec.parts and "topology" not in wanted.board
    refusals = []
    for topology in (
        [DesignChange({"topology": "boost"}), DesignChange({"topology": "sepic"})] if is_free else [DesignChange()]
    ):
        attempts = []
        for wiring in wirings:
            outcome = _complete(start, wanted, wanted.unfixed(ground | topology | wiring))
            if isinstance(outcome, Design):
                return outcome
            attempts.append(outcome)
        refusals.append(max(attempts, key=lambda refusal: refusal.progress))
    boost = refusals[0]
    sepic = refusals[-1]
    if boost.reason == sepic.reason or not boost.asks_for_sepic:
        return boost
    about = tuple(dict.fromkeys(boost.about + sepic.about))
    return Refusal(chip, f"As a boost: {boost.reason} As a SEPIC: {sepic.reason}", about)


def _wirings(start: Setup, wanted: Requirements) -> list[DesignChange] | Refusal:
    """Each way to connect the strings, with the ISET resistor that is right for it before any register is written."""
    chip = start.chip
    ways = dict(arrangements(start))
    if not ways:
        reason = f"It has {chip.spec.outputs} outputs, which cannot be set up for {wanted.value('strings'):g} strings."
        return Refusal(chip, reason, ("strings",))
    ways = {tied: change for tied, change in ways.items() if not wanted.contradicts(_as_read(start, change, wanted))}
    if not ways:
        keys = [key for key in ("outputs_per_string", "r_led_set") if key in wanted.board]
        reason = f"The fixed {' and '.join(keys)} cannot set it up for {wanted.value('strings'):g} strings."
        return Refusal(chip, reason, (*keys, "strings"))
    wirings = [
        change | DesignChange({"r_iset": ohms})
        for tied, change in ways.items()
        if (ohms := _iset_resistor(chip, wanted, wanted.current / tied))
    ]
    if wirings:
        return wirings
    reason = f"{_current_obstacle(chip, wanted, list(ways))}, and {format_quantity(wanted.current, 'A')} is asked."
    return Refusal(chip, reason, (CURRENT, "strings"))


def _as_read(start: Setup, change: DesignChange, wanted: Requirements) -> DesignChange:
    """`change`, with the fixed resistor in place of a strap's value that the chip could not tell from it."""
    straps = start.chip.spec.straps
    alike = {
        key: wanted.board[key]
        for key, ohms in change.parts.items()
        if key in straps and (option := strap_option(straps[key], wanted.board.number(key))) and option.ohms == ohms
    }
    return change | DesignChange(alike)


def _iset_resistor(chip: Chip, wanted: Requirements, current: float) -> float | None:
    """The nearest one for an output's current, if it neither overdrives the LEDs nor leaves the chip's range."""
    gain = chip.constants["iset_gain"]
    fixed = wanted.board.number("r_iset")
    if _breaks(chip, gain / current, leds.led_current):
        return None
    for ohms in [fixed] if fixed else values_near(wanted.series, gain / current, 1.2):
        is_near = _LEAST_CURRENT <= gain / ohms / current <= _MOST_CURRENT
        if is_near and not _breaks(chip, ohms, leds.led_current, leds.lowest_current):
            return ohms
    return None


def _breaks(chip: Chip, r_iset: float, *rules: Rule) -> bool:
    return bool(Judge(Setup.over_defaults(chip, {}, Board({"r_iset": r_iset}))).breaches(rules))


def _current_obstacle(chip: Chip, wanted: Requirements, tyings: list[int]) -> str:
    def amperes(each: float, tied: int) -> str:
        return format_quantity(each * tied, "A") + (f" from {tied} outputs tied together" if tied > 1 else "")

    least = chip.constants.get("current_min", 0)
    most = chip.constants["current_max"]
    if wanted.current > most * tyings[-1]:
        return f"It gives a string at most {amperes(most, tyings[-1])}"
    if wanted.current < least * tyings[0]:
        return f"It gives a string accurately no less than {amperes(least, tyings[0])}"
    if fixed := wanted.board.number("r_iset"):
        return f"At power-on the fixed r_iset gives a string {amperes(chip.constants['iset_gain'] / fixed, tyings[0])}"
    return f"No {wanted.series} resistor comes near enough within the chip's range from {amperes(least, tyings[0])}"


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
    blank = Judge(Setup.over_defaults(start.chip, {}, judge.setup.board))
    for harm in (breach for breach in blank.breaches() if breach.rule.harms or breach.is_harm):
        reason = f"It would not be safe at power-on, before its registers are written. {blank.statement(harm)}"
        return Refusal(start.chip, reason, tuple(key for key in harm.rule.needs if key in wanted.board), done)
    stand_ins = [key for key in ("ambient", "led_vf_spread") if key not in wanted.board]
    stand_ins += wanted.board.only("assumed")
    board = judge.setup.board.marked("designed").marked("assumed", stand_ins)
    return Design(start.chip, board, design.codes, tuple(_notes(judge.setup, wanted)))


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
    about = [CURRENT if key == "r_iset" and key not in wanted.board else key for key in gravest.rule.needs]
    reason = judge.statement(gravest)
    if done and any(key in judge.setup.board and key not in wanted.board for key in about):
        reason += " Other parts do no better."
    involved = [key for key in about if key in wanted.board or key == CURRENT]
    asks_for_sepic = any(
        "topology" in step.parts for adjustment in gravest.limit.adjustments for step in adjustment(judge.setup)[:1]
    )
    return Refusal(judge.setup.chip, reason, tuple(involved or REQUIREMENTS), done, asks_for_sepic)


def _most_spread(setup: Setup) -> float:
    """The widest spread of one LED, in steps of 10 mV, that breaks no rule."""

    def breaks_a_rule(spread: float) -> bool:
        return bool(Judge(DesignChange({"led_vf_spread": spread}).applied_to(setup)).breaches())

    return _SPREADS[bisect_left(_SPREADS, True, 1, key=breaks_a_rule) - 1]


def _notes(setup: Setup, wanted: Requirements) -> Iterator[Finding]:
    chip = setup.chip
    board = setup.board
    current = circuit.string_current(setup) or 0
    if current < wanted.current * _NOTABLY_LESS_CURRENT:
        text = f"A string gets {format_quantity(current, 'A')}, {1 - current / wanted.current:.0%} less than asked."
        if "r_iset" not in wanted.board:
            text += " A smaller r_iset from this series would drive it too hard at power-on."
        yield Finding("note", text, ("r_iset",))
    if (tied := circuit.outputs_per_string(setup)) > 1:
        yield Finding("note", f"Tie {tied} outputs together for each string.", ("outputs_per_string",))
    if "ambient" not in wanted.board and (ambient := board.number("ambient")):
        hot = "" if ambient == AMBIENTS[0] else f"; at {AMBIENTS[0]:g} °C the chip would be too hot"
        yield Finding("note", f"No ambient was given. The design holds at {ambient:g} °C{hot}.", ("ambient",))
    if "led_vf_spread" not in wanted.board:
        most = _most_spread(setup)
        holds = f"The design holds up to ±{format_quantity(most, 'V')} an LED" if most else "It allows no spread"
        text = f"No led_vf_spread was given, so all LEDs are taken as equal. {holds}; give the bin's if it is wider."
        yield Finding("note", text, ("led_vf_spread",))
    if board.choice("vcc_supply") == "external":
        yield Finding("note", "Feed VCC from an external 5 V supply.", ("vcc_supply",))
    if unknown := [key for key in chip.spec.straps if chip.is_unknown(key) and key not in board]:
        yield Finding("note", f"Choose {', '.join(unknown)} from the datasheet: its values are unknown here.")
    at_power_on = Judge(Setup.over_defaults(chip, {}, board)).breaches()
    roles = [role for breach in at_power_on for role in breach.rule.roles]
    names = [field.name for field in filter(None, map(chip.role, roles)) if setup.codes.get(field.name) != field.reset]
    if names := [name for name in dict.fromkeys(names) if chip.fields[name].is_setting]:
        how = (
            "Store the profile in MTP, or have the host write it"
            if chip.spec.mtp
            else "Have the host write the profile"
        )
        text = f"The power-on value of {', '.join(names)} does not suit this board. {how} before the LEDs start."
        yield Finding("note", text, tuple(names))
