"""Keep a built-in descriptor's parsed TOML beside it, as Python keeps bytecode: parsing takes a tenth of a command."""

import contextlib
import json
import sys
from pathlib import Path
from typing import Any

from support.errors import InputError
from support.textfiles import parse_toml, write_atomically

BUILT_IN_FOLDER = Path(__file__).parents[1] / "descriptors"


def parse_descriptor(text: str, path: Path) -> dict[str, Any]:
    """The cache holds the whole text that it was made from, so it cannot go stale."""
    if path.parent != BUILT_IN_FOLDER:
        return parse_toml(text, path)
    cache = BUILT_IN_FOLDER / "__pycache__" / f"{path.stem}.json"
    with contextlib.suppress(OSError, ValueError):
        source, data = json.loads(cache.read_bytes())
        if source == text:
            return dict(data)
    data = parse_toml(text, path)
    if not (sys.dont_write_bytecode or getattr(sys, "frozen", False)):
        with contextlib.suppress(OSError, InputError):  # a read-only installation parses each time
            cache.parent.mkdir(exist_ok=True)
            write_atomically(cache, json.dumps([text, data]).encode())
    return dict(data)
