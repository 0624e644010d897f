"""Find changes that mend a breach. Each is tried on the design first, so advice never leads in a circle."""

from bisect import bisect_left
from collections.abc import Callable, Sequence

from devices.design.adjustments import Adjustment
from devices.design.changes import DesignChange
from devices.design.verdicts import Breach, Judge, not_covered
from devices.physics.effective import Setup

_MOST_OFFERED = 2
_MOST_FOLLOW_UPS = 3
"""A change may break other limits if this many further changes mend them."""
_MOST_TRIALS = 900
"""Shared among a design's breaches, so that a board that is wrong all over is still judged at once."""
_MOST_STARTS = 4
"""How many of the other breaches' remedies are tried as a first step."""
_SHORT_LIST = 10
"""An adjustment with more changes than this goes one way along a scale, so that it can be searched by halving."""


def all_remedies(setup: Setup, breaches: list[Breach]) -> list[list[DesignChange]]:
    """For each breach that is reported. One that others stand in the way of gets a change that mends those too."""
    said = not_covered(breaches)
    found = [_remedies_for(setup, breach, breaches) for breach in said]
    gravest_first = sorted(zip(said, found, strict=True), key=lambda pair: pair[0].gravity, reverse=True)
    starts = [remedy for _, remedies in gravest_first for remedy in remedies][:_MOST_STARTS]
    return [remedies or _after_another(setup, breach, starts) for breach, remedies in zip(said, found, strict=True)]


def _after_another(setup: Setup, breach: Breach, starts: list[DesignChange]) -> list[DesignChange]:
    for start in starts:
        changed = start.applied_to(setup)
        breaches = Judge(changed).breaches()
        left = next((other for other in breaches if other.key == breach.key), None)
        if left is None:
            return [start]
        if rest := _remedies_for(changed, left, breaches):
            return [(start | rest[0]).without_idle(setup)]
    return []


def _remedies_for(setup: Setup, breach: Breach, breaches: list[Breach]) -> list[DesignChange]:
    """The simplest changes that end a breach, and those that it covers, and make no other limit worse.

    Where there is none for an error, one that leaves warnings will do.
    """
    # A breach covers another if it says the same more strongly.
    covered = [other for other in breaches if breach.covers(other)]
    searches = [_Search(setup, breaches, [breach, *covered])]
    if covered:
        searches.append(_Search(setup, breaches, [breach]))
    if breach.severity == "error":
        searches.append(_Search(setup, breaches, [breach], only_errors=True))
    return next((found for search in searches if (found := search.run())), [])


class _Search:
    """Looks for changes that end the breaches in `goals`. `before` is every breach of the design as it stands."""

    def __init__(self, setup: Setup, before: list[Breach], goals: list[Breach], *, only_errors: bool = False) -> None:
        self._setup = setup
        self._goals = goals
        self._only_errors = only_errors
        self._before = {breach.key: breach for breach in before}
        self._judges: dict[str, Judge] = {}
        self._most_trials = _MOST_TRIALS // max(3, len(before))

    def run(self) -> list[DesignChange]:
        found: dict[Adjustment, DesignChange] = {}
        for follow_ups in range(_MOST_FOLLOW_UPS + 1):
            # Only the first goal's adjustments are tried; the rest are breaches that it covers.
            for adjustment in self._goals[0].limit.adjustments:
                if len(found) < _MOST_OFFERED and adjustment not in found:
                    change = self._follow(DesignChange(), adjustment, self._meets_goals, follow_ups)
                    if change and change not in found.values():
                        found[adjustment] = change
            if found and follow_ups:  # a far more involved alternative helps nobody
                break
        return list(found.values())

    def _judge(self, change: DesignChange) -> Judge:
        key = repr(change)
        if key not in self._judges:
            self._judges[key] = Judge(change.applied_to(self._setup))
        return self._judges[key]

    def _counts(self, breach: Breach) -> bool:
        return breach.severity == "error" or not self._only_errors

    def _meets_goals(self, change: DesignChange) -> bool:
        left = self._judge(change).breaches(goal.rule for goal in self._goals)
        still_broken = {breach.key for breach in left if self._counts(breach)}
        return still_broken.isdisjoint(goal.key for goal in self._goals)

    def _is_worse(self, breach: Breach) -> bool:
        before = self._before.get(breach.key)
        if not self._counts(breach):
            return False
        return before is None or breach.gravity > before.gravity or breach.limit.margin < before.limit.margin - 1e-9

    def _pulls_back(self, breach: Breach, change: DesignChange) -> bool:
        """Whether a breach that is left would ask for the opposite of `change`."""
        if not change.parts.keys() & set(breach.rule.needs):
            return False
        changed = change.applied_to(self._setup)
        steps = (step for adjustment in breach.limit.adjustments for step in adjustment(changed)[:_SHORT_LIST])
        return any(step.reverses(change, self._setup) for step in steps)

    def _is_side_effect(self, breach: Breach, change: DesignChange) -> bool:
        return self._is_worse(breach) or (self._counts(breach) and self._pulls_back(breach, change))

    def _undoes(self, side_effect: Breach) -> Callable[[DesignChange], bool]:
        def is_undone(change: DesignChange) -> bool:
            left = self._judge(change).breaches([side_effect.rule])
            return not any(breach.key == side_effect.key and self._is_side_effect(breach, change) for breach in left)

        return is_undone

    def _follow(
        self, so_far: DesignChange, adjustment: Adjustment, is_enough: Callable[[DesignChange], bool], follow_ups: int
    ) -> DesignChange | None:
        """Move an adjustment just far enough, then mend what that made worse."""
        # Each design that has been judged counts as one trial.
        if len(self._judges) > self._most_trials:
            return None
        steps = [step for step in adjustment(so_far.applied_to(self._setup)) if not step.reverses(so_far, self._setup)]
        for step in _first_steps(steps, lambda step: is_enough(so_far | step)):
            change = so_far | step
            if not self._meets_goals(change):
                continue
            left = self._judge(change).breaches()
            side_effect = next((breach for breach in left if self._is_side_effect(breach, change)), None)
            if side_effect is None:
                return change.without_idle(self._setup)
            for follow_up in side_effect.limit.adjustments if follow_ups else ():
                if whole := self._follow(change, follow_up, self._undoes(side_effect), follow_ups - 1):
                    return whole
        return None


def _first_steps(steps: Sequence[DesignChange], is_enough: Callable[[DesignChange], bool]) -> Sequence[DesignChange]:
    """The first few of a short list that are enough, or the first of a long one."""
    if len(steps) <= _SHORT_LIST:
        return [step for step in steps if is_enough(step)][:3]
    first = bisect_left(steps, True, key=is_enough)
    return steps[first : first + 1]
