"""Findings about lines. Each is told once, with its first line and how often it came again."""

from collections import Counter

from support.findings import Finding

_MOST_FINDINGS = 200


class Tally:
    def __init__(self) -> None:
        self._first: dict[object, tuple[int, Finding]] = {}
        self._counts: Counter[object] = Counter()

    def count_if_repeated(self, kind: object) -> bool:
        """Count a finding of a kind that has come before. If False, the caller adds it."""
        if kind in self._first:
            self._counts[kind] += 1
        return kind in self._first

    def add(self, line: int, finding: Finding, kind: object = None) -> None:
        """Findings of one `kind` count as the same, whatever their texts."""
        kind = kind or finding.text
        has_room = len(self._first) < _MOST_FINDINGS or finding.severity == "error"
        if not self.count_if_repeated(kind) and has_room:
            self._first[kind] = line, finding

    def findings(self) -> list[Finding]:
        findings = []
        for kind, (line, finding) in self._first.items():
            more = f" and {self._counts[kind]} more" if self._counts[kind] else ""
            findings.append(Finding(finding.severity, f"Line {line}{more}: {finding.text}"))
        return findings
