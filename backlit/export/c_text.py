"""Text that is safe to put into generated code."""

import re
import textwrap
from collections.abc import Sequence

_SPELLED = {"µ": "u", "±": "+-", "°": "", "Ω": "ohm"}
_LINE_WIDTH = 100


def comment(text: str) -> str:
    """One line of harmless ASCII: nothing that could end a comment, continue a line or start a command."""
    plain = re.sub(r"[^\w .,:;=+%()'/-]", "_", "".join(_SPELLED.get(char, char) for char in text), flags=re.ASCII)
    return re.sub(r"/(?=/)", "_", plain)  # MISRA C forbids two slashes within a comment


def identifier(text: str) -> str:
    spelled = re.sub(r"(?<=\d)\.(?=\d)", "p", text.replace("%", "pct").replace("µ", "u"))
    return re.sub(r"[^A-Z0-9]+", "_", spelled.upper()).strip("_")


def comment_block(paragraphs: Sequence[str], indent: str = "") -> str:
    lines = [line for text in paragraphs for line in textwrap.wrap(comment(text), _LINE_WIDTH - len(indent) - 6)]
    if len(lines) == 1:
        return f"{indent}/* {lines[0]} */"
    return "\n".join(f"{indent}{line}" for line in ("/*", *(f" * {line}" for line in lines), " */"))


def number_rows(numbers: Sequence[str], separator: str, indent: str, count: int = 8) -> str:
    rows = (separator.join(numbers[start : start + count]) for start in range(0, len(numbers), count))
    return f"{separator.strip()}\n".join(indent + row for row in rows)
