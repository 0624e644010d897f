"""A plain statement about a chip, a board or a capture."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Severity = Literal["error", "warning", "note"]
_RANK = {"error": 0, "warning": 1, "note": 2}


class Fix(NamedTuple):
    """Settings that mend a finding. They are offered, and never written unasked."""

    title: str
    codes: Mapping[str, int]
    """The code to write, by the name of its field."""


@dataclass(frozen=True)
class Finding:
    """`severity` is "error", "warning" or "note"."""

    severity: Severity
    text: str
    about: tuple[str, ...] = field(default=(), compare=False, repr=False)
    """The board keys and field names that it is about, the most likely culprit first.

    A board key names a value of the circuit, such as r_iset.
    """
    fix: Fix | None = field(default=None, compare=False, repr=False)
    brief: str = field(default="", compare=False, repr=False)
    """Only the cause and the next step, where the text says more."""


def worst_first(findings: Iterable[Finding]) -> list[Finding]:
    """Sort by severity, keeping the given order of likelihood within each."""
    return sorted(findings, key=lambda finding: _RANK[finding.severity])


def has_error(findings: Iterable[Finding]) -> bool:
    return any(finding.severity == "error" for finding in findings)
