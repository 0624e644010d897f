"""One error root, split by where the fault lies."""

from collections.abc import Iterable


def how_to_allow(override: str) -> str:
    return f'To go on regardless, add --allow {override} (in a script, allow="{override}").'


class BacklitError(Exception):
    """Something went wrong; `cause` says what, and `next_step` what to do about it."""

    override = ""
    """The narrowest word of `--allow` that gets past this kind of error, if one does."""

    def __init__(self, cause: str, next_step: str = "") -> None:
        super().__init__(cause, next_step)
        self.cause = cause
        self.remedy = next_step
        """The next step without the override, for the window, which offers that as a button."""
        self.next_step = f"{next_step} {how_to_allow(self.override)}".strip() if self.override else next_step

    def __str__(self) -> str:
        separator = "\n" if "\n" in self.cause else " "
        return f"{self.cause}{separator}{self.next_step}".strip()


class InputError(BacklitError):
    """A name, value or file from the user is wrong. Nothing was written."""


class BusError(BacklitError):
    """The adapter or the wiring failed."""


class NoAnswer(BusError):
    """A byte was not acknowledged. After a write, the chip may still have taken it."""


class ChipError(BacklitError):
    """The bus works, but the part is not the expected one or did not do as told."""


def raise_problems(subject: str, problems: list[str], next_step: str) -> None:
    """Raise every problem of one input together, so that one round of edits mends it."""
    if len(problems) == 1:
        raise InputError(f"{subject}: {problems[0]}", next_step)
    if problems:
        listed = "".join(f"\n  {problem}" for problem in problems)
        raise InputError(f"{subject} has {len(problems)} problems:{listed}", next_step)


def suggestion(name: str, known: Iterable[str], likeness: float = 0.55) -> str:
    """Return 'Did you mean X?' for the nearest known name, or nothing."""
    from difflib import get_close_matches  # only a mistake needs it

    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name[:80].casefold(), by_folded, n=1, cutoff=likeness)
    return f"Did you mean {by_folded[nearest[0]]}?" if nearest else ""


def quoted(text: object, limit: int = 60) -> str:
    """Quote a user's text for a message, cut to a readable length."""
    shown = str(text)
    return repr(shown if len(shown) <= limit else shown[:limit] + "…")
