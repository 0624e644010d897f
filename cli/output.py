"""Printing. Users' text is never read as markup."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from rich.console import Console
from rich.text import Text

from devices.description.model import Chip, Codes, Words
from support.findings import Finding

_STYLES = {"error": "bold red", "warning": "bold yellow", "note": "dim"}


def print_json(document: Mapping[str, Any]) -> None:
    print(json.dumps(document, indent=None if "transactions" in document else 2))


def warn(text: object) -> None:
    print(text, file=sys.stderr)


def table(rows: Sequence[Sequence[object]], indent: str = "") -> str:
    """Aligned columns that never wrap or truncate, so that they survive a pipe."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def print_findings(findings: Iterable[Finding]) -> None:
    console = Console(soft_wrap=True, highlight=False)
    for finding in findings:
        console.print(Text.assemble((f"{finding.severity}:", _STYLES[finding.severity]), " ", finding.text))


def findings_json(findings: Iterable[Finding]) -> list[dict[str, str]]:
    return [asdict(finding) for finding in findings]


def registers_json(chip: Chip, words: Words) -> dict[str, Any]:
    return {"chip": chip.id, "registers": {f"0x{address:03X}": word for address, word in sorted(words.items())}}


def fields_json(chip: Chip, codes: Codes) -> dict[str, Any]:
    return {name: {"raw": code, "text": chip.fields[name].text(code)} for name, code in codes.items()}


def print_registers(chip: Chip, words: Words) -> None:
    """The fields stand behind a #, so that `backlit decode` and `backlit diff` can read this back."""
    for address, word in sorted(words.items()):
        register = chip.registers[address]
        print(f"{chip.address_text(address)}  {register.name}  {register.hex(word)}")
        shown = [f for f in register.fields if f.access != "clear" and (f.name not in chip.faults or f.extract(word))]
        for field in shown:
            print(f"#   {field.name:<26}{field.text(field.extract(word))}")


def print_status(state: str | None, faults: Sequence[str], findings: Iterable[Finding]) -> None:
    if state:
        print(f"State: {state}")
    print(f"Faults: {', '.join(faults) or 'none set'}")
    print_findings(findings)
