"""One line of the doctor's report."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class SystemCheck:
    name: str
    ok: bool
    """False if a problem was found."""
    detail: str
    fix: str = ""
    known: bool = True
    """False if this could not be examined."""

    @property
    def label(self) -> str:
        if not self.ok:
            return "PROBLEM"
        return "ok" if self.known else "unknown"


def as_text(checks: Iterable[SystemCheck]) -> str:
    lines = []
    for check in checks:
        first, *more = check.detail.splitlines() or [""]
        if check.fix:
            more.append(f"Fix: {check.fix}")
        lines += [f"{check.label:9}{check.name}: {first}", *(f"{'':9}{line}" for line in more)]
    return "\n".join(lines)
