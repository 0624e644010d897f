"""Lists of steps and of lines, as they stand in a sentence."""

from collections.abc import Iterable
from itertools import groupby

_MOST_RANGES = 6


def name_ranges(noun: str, numbers: Iterable[int]) -> str:
    """Such as "steps 1 to 7 and 9"."""
    ordered = sorted(numbers)
    # Within a run, a number and its place in the list rise together.
    runs = [[number for _, number in run] for _, run in groupby(enumerate(ordered), lambda pair: pair[1] - pair[0])]
    names = [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:_MOST_RANGES]]
    if len(runs) > _MOST_RANGES:
        names.append(f"{sum(map(len, runs[_MOST_RANGES:]))} more up to {ordered[-1]}")
    listed = f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]
    return f"{noun}s {listed}" if len(ordered) > 1 else f"{noun} {listed}"
