"""Check parsed TOML against the schema, collecting every problem where msgspec would stop at the first."""

from functools import cache
from types import UnionType
from typing import Any, get_args, get_origin

import msgspec

from support.errors import suggestion

Place = tuple[str, ...]
Problems = list[tuple[Place, str]]
BROKEN: Any = object()
"""Stands for a value that could not be read; its problem has been recorded."""


@cache
def _fields(kind: type[msgspec.Struct]) -> dict[str, msgspec.structs.FieldInfo]:
    return {info.name: info for info in msgspec.structs.fields(kind)}


def convert(data: object, kind: Any, place: Place, problems: Problems) -> Any:
    """Return `data` as `kind`, leaving out broken optional parts so that later checks still see the rest."""
    if isinstance(data, dict):
        for option in get_args(kind) if isinstance(kind, UnionType) else (kind,):
            if get_origin(option) is dict:
                items = {key: convert(item, get_args(option)[1], (*place, key), problems) for key, item in data.items()}
                return {key: item for key, item in items.items() if item is not BROKEN}
            if isinstance(option, type) and issubclass(option, msgspec.Struct):
                return _convert_table(data, option, place, problems)
    if isinstance(data, list) and get_origin(kind) is tuple and get_args(kind)[-1] is ...:
        entries = [convert(item, get_args(kind)[0], (*place, str(n)), problems) for n, item in enumerate(data, 1)]
        return tuple(entry for entry in entries if entry is not BROKEN)
    try:
        return msgspec.convert(data, kind)
    except msgspec.ValidationError as error:
        choices = [repr(choice) for choice in get_args(kind) if isinstance(choice, str | int)]
        problems.append((place, f"{error}." + (f" Use one of {', '.join(choices)}." if choices else "")))
        return BROKEN


def _convert_table(data: dict[str, object], kind: type[msgspec.Struct], place: Place, problems: Problems) -> Any:
    known = _fields(kind)
    values = {}
    for key, item in data.items():
        name = key.lower()
        if name not in known:
            problems.append(((*place, key), f"Unknown key. {suggestion(key, known)}".strip()))
        else:
            values[name] = convert(item, known[name].type, (*place, key), problems)
    required = [name for name, info in known.items() if info.required]
    problems.extend((place, f"The key `{name}` is missing.") for name in required if name not in values)
    if any(values.get(name, BROKEN) is BROKEN for name in required):
        return BROKEN
    return kind(**{name: value for name, value in values.items() if value is not BROKEN})
