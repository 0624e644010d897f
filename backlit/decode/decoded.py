"""What a dump or a capture comes to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from backlit.decode.intent import Intent
from backlit.decode.replay.timeline import Access
from backlit.health.diagnosis import is_trouble
from devices.description.model import Chip, Codes, Words
from support.findings import Finding

_Key = TypeVar("_Key")
_MOST_LINES_LISTED = 12


@dataclass(frozen=True)
class Decoded:
    chip: Chip
    words: Words
    """The registers that are known in full."""
    codes: Codes
    faults: tuple[str, ...]
    """Those that are set at the end, and those that a read has cleared."""
    earlier_faults: tuple[str, ...]
    """Those that were read as set, and are not at the end."""
    faults_known: bool
    """Whether every fault register was read, and nothing in the file casts doubt on that."""
    unread: tuple[int, ...]
    """The lines that may hold data and were not read."""
    findings: tuple[Finding, ...]
    problems: tuple[str, ...]
    """What could not be read, or not with certainty. These are among the findings too."""
    timeline: Sequence[Access]
    other_traffic: Mapping[int, int]
    form: str = ""
    taken_as: tuple[Intent, ...] = ()
    """What the values were taken for that did not say whether they were read or written."""
    dumps: Mapping[str, "Decoded"] = field(default_factory=dict)
    """By title, if the file holds several that disagree. Then the values above are those that all of them share."""

    @property
    def state(self) -> str | None:
        state = self.chip.role("state")
        return state.text(self.codes[state.name]) if state and state.name in self.codes else None

    @property
    def settings(self) -> dict[str, int]:
        return settings_among(self.chip, self.codes)

    @property
    def is_trouble(self) -> bool:
        return bool(self.unread) or is_trouble(self.chip, self.faults, list(self.findings))

    @property
    def form_summary(self) -> str:
        names = {"dump": "a dump", "writes": "writes"}
        taken_as = " and ".join(names[intent] for intent in self.taken_as)
        return f"{self.form}, taken as {taken_as}" if taken_as else self.form

    @property
    def fault_summary(self) -> str:
        """The faults in words. It says that none is set only where the file shows that."""
        if self.dumps:
            return ". ".join(f"{title}: {dump.fault_summary}" for title, dump in self.dumps.items())
        parts = []
        if now := [name for name in self.faults if name not in self.earlier_faults]:
            parts.append(", ".join(now))
        if not self.faults_known:
            parts.append("others unknown" if now else "unknown")
        elif not now:
            parts.append("none set at the end" if self.earlier_faults else "none set")
        if self.earlier_faults:
            parts.append(f"earlier: {', '.join(self.earlier_faults)}")
        return "; ".join(parts)

    @property
    def unread_summary(self) -> str:
        return lines_in_words(self.unread) if self.unread else ""


def settings_among(chip: Chip, codes: Codes) -> dict[str, int]:
    return {one.name: one.meaning(codes[one.name]) for one in chip.settings if one.name in codes}


def lines_in_words(lines: Sequence[int]) -> str:
    if len(lines) == 1:
        return f"line {lines[0]}"
    listed = ", ".join(map(str, lines[:_MOST_LINES_LISTED]))
    more = len(lines) - _MOST_LINES_LISTED
    return f"lines {listed} and {more} more" if more > 0 else f"lines {listed}"


def combined(dumps: Mapping[str, Decoded]) -> Decoded:
    """Several dumps as one result. A fault of any of them is a fault, and a finding names its dump."""
    parts = list(dumps.values())
    shared = [finding for finding in parts[0].findings if all(finding in part.findings for part in parts)]
    own = [
        replace(finding, text=f"{title}: {finding.text}")
        for title, part in dumps.items()
        for finding in part.findings
        if finding not in shared
    ]
    several = f"This holds {len(dumps)} dumps that differ: {', '.join(dumps)}."
    findings = sorted([Finding("note", several), *own, *shared], key=lambda finding: finding.severity == "note")
    timeline = list(parts[0].timeline)
    for part in parts[1:]:
        shown = {access.line for access in timeline}
        timeline += [access for access in part.timeline if access.line not in shown]
    return replace(
        parts[0],
        timeline=timeline,
        words=_agreed([part.words for part in parts]),
        codes=_agreed([part.codes for part in parts]),
        faults=tuple(dict.fromkeys(name for part in parts for name in part.faults)),
        earlier_faults=(),
        faults_known=all(part.faults_known for part in parts),
        unread=tuple(sorted({line for part in parts for line in part.unread})),
        findings=tuple(findings),
        problems=(several, *dict.fromkeys(problem for part in parts for problem in part.problems)),
        dumps=dumps,
    )


def _agreed(mappings: list[Mapping[_Key, int]]) -> dict[_Key, int]:
    return {key: value for key, value in mappings[0].items() if all(other.get(key) == value for other in mappings)}
