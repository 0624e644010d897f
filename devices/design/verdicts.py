"""Put a design to the rules, and say in words what each one found."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from string import Formatter

from devices.description.parts import PARTS, part_text
from devices.design.case import Case, FigureMissing
from devices.design.limits import Bound, Limit
from devices.design.results import RESULTS
from devices.design.rule import Rule
from devices.design.rules import RULES
from devices.physics import circuit
from devices.physics.effective import Setup
from support.findings import Severity
from support.units import format_quantity


@dataclass(frozen=True)
class Breach:
    """A limit that the design breaks, if only in the worst case."""

    rule: Rule
    limit: Limit
    severity: Severity
    assumption: str = ""
    """What it fails by, where that is the reason for a warning in place of an error."""

    @property
    def key(self) -> tuple[object, ...]:
        return self.rule.name, *self.limit.key

    @property
    def is_harm(self) -> bool:
        """Whether it can destroy something on a typical board."""
        return (self.rule.can_damage and self.limit.typical_margin < 0) or self.limit.passes_absolute_maximum

    @property
    def gravity(self) -> tuple[bool, bool]:
        """For sorting. An error is graver than a warning, and then a typical board's breach than the worst case's."""
        return self.severity == "error", self.limit.typical_margin < 0

    def covers(self, other: "Breach") -> bool:
        """Whether this says the same as `other`, and more strongly."""
        if self.rule.name in other.rule.overlaps:
            return self.gravity >= other.gravity
        return other.rule.name in self.rule.overlaps and self.gravity > other.gravity


@dataclass(frozen=True)
class Verdict:
    rule: Rule
    limits: tuple[Limit, ...]
    breaches: tuple[Breach, ...]
    needs: tuple[str, ...]
    """The board keys that it lacks."""
    unknown: tuple[str, ...]
    """The figures that the chip's descriptor lacks."""
    assumed: tuple[str, ...]
    """The board keys whose values only stand in for the real ones. On those it can fail, but not pass."""

    @property
    def margin(self) -> float | None:
        return min((limit.margin for limit in self.limits if isinstance(limit, Bound)), default=None)

    @property
    def is_unchecked(self) -> bool:
        return not self.breaches and bool(self.needs or self.unknown or self.assumed)


class Judge:
    """Judges one design. A missing value that has a best case is given that, so that a sure failure still shows."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self._stand_ins = _stand_ins(setup)
        self.case = Case(Setup(setup.chip, setup.codes, setup.fitted.changed(self._stand_ins)))

    @cached_property
    def _lossless(self) -> Case:
        setup = self.case.setup
        return Case(Setup(setup.chip, setup.codes, setup.board.changed({"efficiency": 1.0})))

    def verdict(self, rule: Rule) -> Verdict | None:
        """None if the rule does not apply to this design."""
        if not rule.applies(self.case):
            return None
        chip = self.setup.chip
        unknown = [name for name in (*rule.needs, *rule.rests_on) if chip.is_unknown(name)]
        needs = [key for key in rule.needs if self._lacks(key) and key not in unknown]
        limits: list[Limit] = []
        # A rule is still measured if it lacks only keys that it can fail without.
        if all(key in rule.can_fail_without for key in needs):
            try:
                limits.extend(rule.measure(self.case))
            except FigureMissing as missing:
                if not (needs or unknown):
                    unknown.append(missing.args[0])
        breaches = tuple(self._breach(rule, limit) for limit in limits if limit.margin < 0)
        assumed = tuple(key for key in rule.needs if self.setup.fitted.source(key) == "assumed")
        return Verdict(rule, tuple(limits), breaches, tuple(needs), tuple(dict.fromkeys(unknown)), assumed)

    def verdicts(self, rules: Iterable[Rule] = RULES) -> list[Verdict]:
        return [verdict for rule in rules if (verdict := self.verdict(rule))]

    def breaches(self, rules: Iterable[Rule] = RULES) -> list[Breach]:
        return [breach for verdict in self.verdicts(rules) for breach in verdict.breaches]

    def _lacks(self, key: str) -> bool:
        return key not in self.setup.fitted and _belongs(self.setup, key)

    def _breach(self, rule: Rule, limit: Limit) -> Breach:
        if rule.is_advice or limit.is_doubt or limit.typical_margin >= 0:
            return Breach(rule, limit, "warning")
        if any(map(self.setup.chip.is_assumed, rule.rests_on)):
            return Breach(rule, limit, "warning", "This limit is assumed: no datasheet of this chip gives it.")
        # Only rules that need vin_min can depend on the efficiency.
        if "efficiency" not in self.setup.fitted and "vin_min" in rule.needs:
            lossless = [other for other in rule.measure(self._lossless) if other.key == limit.key]
            if all(other.typical_margin >= 0 for other in lossless):
                efficiency = format_quantity(circuit.EFFICIENCY, "%")
                return Breach(rule, limit, "warning", f"It fails only by the assumed efficiency of {efficiency}.")
        return Breach(rule, limit, "error")

    def statement(self, breach: Breach) -> str:
        """What is wrong, with its numbers."""
        limit = breach.limit
        sentences = self._describe_bound(limit) if isinstance(limit, Bound) else [_sentence(self._fill(limit.text))]
        sentences.insert(1, breach.assumption)
        if stood_in := [key for key in breach.rule.can_fail_without if key in self._stand_ins]:
            sentences.append(f"That is the best case, since the board does not give {' or '.join(stood_in)}.")
        return " ".join(filter(None, sentences))

    def _describe_bound(self, limit: Bound) -> list[str]:
        value, bound = _apart(*limit.typical, limit.unit)
        if limit.typical_margin < 0:
            sentences = [_sentence(self._fill(limit.text, value=value, bound=bound))]
        else:
            worst_value, worst_bound = _apart(*limit.worst, limit.unit)
            at_worst = self._fill(limit.text, value=worst_value, bound=worst_bound)
            sentences = [f"At worst, {at_worst}.", f"Typically it is {value} against {bound}."]
        if limit.passes_absolute_maximum:
            sentences.append(f"The absolute maximum is {format_quantity(limit.absolute_maximum or 0, limit.unit)}.")
        return sentences

    def _fill(self, text: str, **words: str) -> str:
        """Put these words, and the board values and results that it names, into a limit's text."""
        for _, name, _, _ in Formatter().parse(text):
            if name and name in PARTS:
                words[name] = part_text(PARTS[name], self.case.board[name], 4)
            elif name and name in RESULTS:
                words[name] = format_quantity(self.case.values[name], RESULTS[name].unit, 3)
        return text.format_map(words)


def _sentence(text: str) -> str:
    starts_with_a_key = "_" in text.split()[0]
    return f"{text}." if starts_with_a_key else f"{text[0].upper()}{text[1:]}."


def _belongs(setup: Setup, key: str) -> bool:
    """Whether a whole board for this chip has this key."""
    spec = setup.chip.spec
    if key in ("r_fb1", "r_fb2", "r_sense"):
        return spec.family == "controller"
    if key in ("r_ovp1", "r_ovp2"):
        return spec.family == "converter"
    if key in ("r_uvlo1", "r_uvlo2"):
        return "uvlo_threshold" in spec.constants
    if key == "sync_frequency":
        return setup.fitted.choice("sync_pin") == "clock"
    # A resistor that may be left off is needed only where it is a strap of this chip.
    return key in spec.straps or not PARTS[key].may_be_open


def _apart(value: float, bound: float, unit: str) -> tuple[str, str]:
    """Two quantities, with enough digits to tell them apart."""
    is_fine = unit in ("Ω", "Hz") or (unit == "A" and value < 1)
    for digits in range(4 if is_fine else 3, 7):
        texts = format_quantity(value, unit, digits), format_quantity(bound, unit, digits)
        if texts[0] != texts[1]:
            break
    return texts


def _stand_ins(setup: Setup) -> Mapping[str, float]:
    """The best case for each of a few board values that are missing."""
    board = setup.fitted
    constants = setup.chip.constants
    is_strapped = "r_led_set" in board and circuit.enabled_outputs(setup)
    best_cases = {
        "vin_min": board.number("vin_max"),
        "vin_max": board.number("vin_min"),
        "strings": circuit.driven_strings(setup) if is_strapped else 1,
        "r_sense": constants.get("sense_min"),
    }
    return {key: value for key, value in best_cases.items() if value and key not in board}


def not_covered(breaches: list[Breach]) -> list[Breach]:
    """Leave out each breach that another one covers."""
    return [breach for breach in breaches if not any(other.covers(breach) for other in breaches)]


def settings_read(setup: Setup, rule: Rule) -> list[str]:
    fields = filter(None, map(setup.chip.role, rule.roles))
    return [field.name for field in fields if field.is_setting]
