"""Check parsed TOML against the schema, collecting every problem.

A validating library would take longer to import than a whole command may, and would stop at the first problem.
"""

import re
from collections.abc import Callable, Mapping
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from support.errors import quoted, suggestion

Place = tuple[str, ...]
Problems = list[tuple[Place, str]]
BROKEN: Any = object()
"""Stands for a value that could not be read; its problem has been recorded."""

_Convert = Callable[[Any, Place, Problems], Any]
_NAMES = {str: "text", int: "a whole number", float: "a number", bool: "true or false", list: "a list", dict: "a table"}


class Constraint(NamedTuple):
    """For `Annotated`: a test that a value must pass, and what to say if it does not."""

    holds: Callable[[Any], object]
    wanted: str


def between(low: float, high: float) -> Constraint:
    return Constraint(lambda number: low <= number <= high, f"a value from {low} to {high}")


def at_least(low: float) -> Constraint:
    return Constraint(lambda number: number >= low, f"{low} or more")


def above(low: float) -> Constraint:
    return Constraint(lambda number: number > low, f"more than {low}")


def matching(pattern: str, wanted: str) -> Constraint:
    return Constraint(lambda text: re.fullmatch(pattern, text), wanted)


def convert(data: object, kind: Any, place: Place, problems: Problems) -> Any:
    """Return `data` as `kind`, leaving out broken optional parts so that later checks still see the rest.

    `kind` is a type annotation, and a table is a NamedTuple. What cannot be read gives BROKEN.
    """
    readers = _readers(kind)
    if reader := readers.get(type(data)):
        return reader(data, place, problems)
    # "A number" already covers a whole number.
    wanted = " or ".join(_NAMES[one] for one in readers if one is not int or float not in readers)
    problems.append((place, f"Expected {wanted}, got {_NAMES.get(type(data), 'a date or time')}."))
    return BROKEN


@cache
def _readers(kind: Any) -> dict[type, _Convert]:
    """How each type of TOML value that can stand for `kind` is read."""
    origin = get_origin(kind)
    arguments = get_args(kind)
    if origin in (Union, UnionType):
        options = [option for option in arguments if option is not NoneType]
        # Where two options take the same TOML type, the first wins.
        return {given: reader for option in reversed(options) for given, reader in _readers(option).items()}
    if origin is Annotated:
        return {given: _limited(reader, arguments[1:]) for given, reader in _readers(arguments[0]).items()}
    if origin is Literal:
        choice = Constraint(lambda value: value in arguments, f"one of {', '.join(map(repr, arguments))}")
        return {type(arguments[0]): _limited(_unchanged, (choice,))}
    if origin in (dict, Mapping):
        return {dict: lambda data, place, problems: _read_entries(data, arguments[1], place, problems)}
    if origin is tuple:
        return {list: lambda data, place, problems: _read_list(data, arguments, place, problems)}
    if hasattr(kind, "_fields"):
        return {dict: lambda data, place, problems: _read_table(data, kind, place, problems)}
    if kind is float:
        return {float: _unchanged, int: _as_float}
    return {kind: _unchanged}


def _unchanged(data: object, place: Place, problems: Problems) -> object:
    return data


def _as_float(data: int, place: Place, problems: Problems) -> Any:
    try:
        return float(data)
    except OverflowError:
        problems.append((place, "The number is too large."))
        return BROKEN


def _limited(reader: _Convert, limits: tuple[Constraint, ...]) -> _Convert:
    def read(data: object, place: Place, problems: Problems) -> Any:
        value = reader(data, place, problems)
        for limit in limits:
            if value is not BROKEN and not limit.holds(value):
                problems.append((place, f"Expected {limit.wanted}, got {quoted(data)}."))
                return BROKEN
        return value

    return read


def _read_entries(data: dict[str, object], kind: Any, place: Place, problems: Problems) -> dict[str, Any]:
    items = {key: convert(item, kind, (*place, key), problems) for key, item in data.items()}
    return {key: item for key, item in items.items() if item is not BROKEN}


def _read_list(data: list[object], kinds: tuple[Any, ...], place: Place, problems: Problems) -> Any:
    any_length = kinds[-1] is ...
    if not any_length and len(data) != len(kinds):
        problems.append((place, f"Expected a list of {len(kinds)}, got one of {len(data)}."))
        return BROKEN
    entries = [
        convert(item, kinds[0 if any_length else index], (*place, str(index + 1)), problems)
        for index, item in enumerate(data)
    ]
    good = tuple(entry for entry in entries if entry is not BROKEN)
    return good if any_length or len(good) == len(kinds) else BROKEN


def _read_table(data: dict[str, object], kind: Any, place: Place, problems: Problems) -> Any:
    known = kind.__annotations__
    values = {}
    for key, item in data.items():
        name = key.lower()
        if name not in known:
            problems.append(((*place, key), f"Unknown key. {suggestion(key, known)}".strip()))
        else:
            values[name] = convert(item, known[name], (*place, key), problems)
    required = kind._fields[: len(kind._fields) - len(kind._field_defaults)]
    problems.extend((place, f"The key `{name}` is missing.") for name in required if name not in values)
    if any(values.get(name, BROKEN) is BROKEN for name in required):
        return BROKEN
    return kind(**{name: value for name, value in values.items() if value is not BROKEN})
