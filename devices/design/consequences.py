"""What settings do to a board. The limits are the board check's; this only says which of them the settings break."""

from devices.description.model import Codes
from devices.design.concern import Concern
from devices.design.rules import RULES, pins, supply
from devices.design.verdicts import Breach, Judge, not_covered, settings_read
from devices.physics.effective import Setup

# A reserved code is refused on any board, known or not, so it is not told a second time.
_RULES = [rule for rule in RULES if rule is not pins.reserved_codes]


def of_edit(before: Setup, changes: Codes) -> list[Concern]:
    """What an edit would cause or make worse; and what it has a say in, and leaves broken."""
    judge = Judge(Setup(before.chip, {**before.codes, **changes}, before.board))
    breaches = _grave_breaches(judge)
    worsened = _worsened(breaches, before)
    found = []
    for breach in breaches:
        has_a_say = not breach.rule.is_advice and not changes.keys().isdisjoint(settings_read(before, breach.rule))
        if breach in worsened or has_a_say:
            found.append(_told(judge, breach, is_by_settings=breach in worsened))
    return found


def of_profile(setup: Setup) -> list[Concern]:
    """For a whole design, which must be sound whatever the chip held before. Harm by the parts is told as well."""
    judge = Judge(setup)
    breaches = _grave_breaches(judge)
    worsened = _worsened(breaches, Setup.over_defaults(setup.chip, {}, setup.board))
    found = []
    for breach in breaches:
        is_by_settings = breach in worsened or _settings_have_a_say(setup, breach)
        if is_by_settings or breach.is_harm:
            found.append(_told(judge, breach, is_by_settings))
    return found


def _grave_breaches(judge: Judge) -> list[Breach]:
    if judge.setup.chip.spec.family is None:
        return []
    grave = [breach for breach in judge.breaches(_RULES) if _is_grave(breach)]
    said = not_covered(grave)
    return [breach for breach in grave if breach in said or breach.is_harm]


def _is_grave(breach: Breach) -> bool:
    # The board check only advises of this, since a supply may be low only once the chip runs.
    stays_dark_at_a_low_start = breach.rule is supply.cold_start and breach.limit.typical_margin < 0
    return breach.severity == "error" or breach.is_harm or stays_dark_at_a_low_start


def _worsened(breaches: list[Breach], before: Setup) -> list[Breach]:
    if not breaches:
        return []
    earlier = Judge(before).breaches({breach.rule for breach in breaches})
    margins = {breach.key: breach.limit.typical_margin for breach in earlier}
    return [breach for breach in breaches if breach.limit.typical_margin < margins.get(breach.key, 0)]


def _settings_have_a_say(setup: Setup, breach: Breach) -> bool:
    if breach.rule.is_advice:
        return False
    fields = [setup.chip.fields[name] for name in settings_read(setup, breach.rule)]
    return any(not setup.override(field) for field in fields)


def _told(judge: Judge, breach: Breach, is_by_settings: bool) -> Concern:
    text = judge.statement(breach)
    if names := settings_read(judge.setup, breach.rule):
        text += f" It depends on {', '.join(names)}."
    if on_paper := [key for key in breach.rule.needs if judge.setup.board.source(key) != "given"]:
        text += f" The board's {', '.join(on_paper)} may be only on paper."
    if not breach.is_harm:
        return Concern("error", text)
    return Concern("harm" if is_by_settings else "standing", text)
