"""The settings that follow a question mark in a bus's URL."""

import re
from collections.abc import Mapping, Sequence

from support.errors import InputError, quoted, suggestion


def parse_settings(query: str, known: Sequence[str], subject: str) -> dict[str, str]:
    """Read `name=value,name=value`. Names may be in any case; values keep theirs."""
    settings = {}
    for pair in re.split("[,&]", query) if query else ():
        name, _, value = pair.partition("=")
        name = name.strip().lower()
        if name not in known:
            raise InputError(
                f"{subject} has no setting {quoted(name)}.", suggestion(name, known) or f"Use {', '.join(known)}."
            )
        settings[name] = value.strip()
    return settings


def parse_switch(name: str, value: str) -> bool:
    if value.lower() not in ("on", "off", "1", "0", "true", "false"):
        raise InputError(f"{name} cannot be {quoted(value)}.", "Use on or off.")
    return value.lower() in ("on", "1", "true")


def as_query(settings: Mapping[str, str]) -> str:
    """The settings that have a value, as they stand in a URL."""
    listed = ",".join(f"{name}={value}" for name, value in settings.items() if value)
    return f"?{listed}" if listed else ""
