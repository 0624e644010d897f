"""Printing. Users' text is never read as markup."""

import json
import os
import sys
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from devices.description.model import Chip, Codes, Words
from support.findings import Finding

_ROWS_AT_A_TIME = 1000
_ANSI_STYLES = {"error": "1;31", "warning": "1;33", "note": "2"}


def print_json(document: Mapping[str, Any]) -> None:
    print(json.dumps(document, indent=2))


def print_json_with_rows(document: Mapping[str, Any], key: str, rows: Iterator[object]) -> None:
    """The same, with one more member: a list that may be too long to hold in memory."""
    import msgspec  # many times quicker than json, but slow to load

    print("{")
    for name, value in document.items():
        print(f"{json.dumps(name)}: {json.dumps(value)},")
    print(f"{json.dumps(key)}: [")
    separator = ""
    while batch := list(islice(rows, _ROWS_AT_A_TIME)):
        print(separator, msgspec.json.encode(batch).decode()[1:-1])
        separator = ","
    print("]}")


def warn(text: object) -> None:
    print(text, file=sys.stderr)


def table(rows: Sequence[Sequence[object]], indent: str = "") -> str:
    """Aligned columns that never wrap or truncate, so that they survive a pipe."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _shows_colour() -> bool:
    if os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb" or not sys.stdout.isatty():
        return False
    return sys.platform != "win32" or "WT_SESSION" in os.environ  # the old console would print the codes


def print_findings(findings: Iterable[Finding]) -> None:
    for finding in findings:
        label = f"{finding.severity}:"
        if _shows_colour():
            label = f"\x1b[{_ANSI_STYLES[finding.severity]}m{label}\x1b[0m"
        print(label, finding.text)


def warn_of(findings: Iterable[Finding]) -> None:
    for finding in findings:
        warn(f"{finding.severity}: {finding.text}")


def findings_json(findings: Iterable[Finding]) -> list[dict[str, str]]:
    return [{"severity": finding.severity, "text": finding.text} for finding in findings]


def registers_json(chip: Chip, words: Words) -> dict[str, Any]:
    return {"chip": chip.id, "registers": {f"0x{address:03X}": word for address, word in sorted(words.items())}}


def fields_json(chip: Chip, codes: Codes) -> dict[str, Any]:
    return {name: {"raw": code, "text": chip.fields[name].text(code)} for name, code in codes.items()}


def print_registers(chip: Chip, words: Words, only: Container[str] | None = None) -> None:
    """Each register with its fields, or `only` those. They stand behind a #, so that this can be read back."""
    for address, word in sorted(words.items()):
        register = chip.registers[address]
        print(f"{chip.address_text(address)}  {register.name}  {register.hex(word)}")
        for field in register.fields:
            is_idle = field.access == "clear" or (field.name in chip.faults and not field.extract(word))
            if not is_idle and (only is None or field.name in only):
                print(f"#   {field.name:<25} {field.text(field.extract(word))}")


def print_status(state: str | None, faults: Sequence[str], findings: Iterable[Finding], is_known: bool) -> None:
    if state:
        print(f"State: {state}")
    print(f"Faults: {', '.join(faults) or ('none set' if is_known else 'unknown')}")
    print_findings(findings)
