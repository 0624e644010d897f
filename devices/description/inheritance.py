"""How a descriptor builds on another: `extends`, and what it takes over as assumed or drops as unknown.

An assumed name has a value that no datasheet of this chip confirms. An unknown one has no value.
"""

from typing import Any

Table = dict[str, Any]

_FIGURE_TABLES = ("constants", "tables", "straps")
"""Figures are a chip's numbers, which `assume_inherited` marks as assumed."""


def inherit(parent: Table, child: Table) -> Table:
    """Lay `child` over `parent`. What the parent assumes or does not know stays so, until the child gives it."""
    parent = {key: value for key, value in parent.items() if key not in ("id", "assume_inherited", "package")}
    _drop_what_the_child_outdates(parent, child)
    merged = _overlay(_drop_values_of(parent, _names(child, "unknown")), child)
    _forget_removed_fields(parent, merged)
    given = _figures(child) + [name for fields in _field_tables(child) for name in fields]
    doubted = _figures(parent) if child.get("assume_inherited") is True else []
    for key, newly_marked in (("assumed", doubted), ("unknown", [])):
        if isinstance(child.get(key, []), list):  # anything else is left for the schema to report
            inherited = [name for name in _names(parent, key) + newly_marked if name not in given]
            merged[key] = list(dict.fromkeys(inherited + _names(child, key)))
    if isinstance(merged["assumed"], list):
        merged["assumed"] = [name for name in merged["assumed"] if name not in _names(merged, "unknown")]
    return merged


def _drop_what_the_child_outdates(parent: Table, child: Table) -> None:
    """An older descriptor could not have known of these keys, so it must not get its parent's by mistake."""
    if child.get("family", parent.get("family")) != parent.get("family"):
        parent.pop("pinout", None)
        parent.pop("support", None)
    if "vin_max" in _table(child, "constants"):
        _table(parent, "constants").pop("vin_absolute_max", None)


def _overlay(parent: Table, child: Table) -> Table:
    """Tables merge key by key; `false` in place of a table removes it."""
    merged = dict(parent)
    for key, value in child.items():
        if isinstance(merged.get(key), dict) and value is False:
            del merged[key]
        elif isinstance(merged.get(key), dict) and isinstance(value, dict):
            merged[key] = _overlay(merged[key], value)
        else:
            merged[key] = value
    return merged


def _forget_removed_fields(parent: Table, merged: Table) -> None:
    """A fault that is inherited may be `about` a field that the child has removed."""
    removed = set().union(*_field_tables(parent)).difference(*_field_tables(merged))
    faults = _table(merged, "faults")
    for fault in (_table(faults, name) for name in faults):
        if removed.intersection(_names(fault, "about")):
            fault["about"] = [name for name in _names(fault, "about") if name not in removed]


def _drop_values_of(parent: Table, unknown: list[str]) -> Table:
    """Drop the parent's word on each name: a constant, a table, a strap's resistors or a field's codes."""
    for name in unknown:
        for key in ("constants", "tables", "demo"):
            _table(parent, key).pop(name, None)
        strap = _table(_table(parent, "straps"), name)
        strap.pop("options", None)
        strap.pop("fallback", None)
        for fields in _field_tables(parent):
            _table(fields, name).pop("codes", None)
    return parent


def _table(data: Table, key: str) -> Table:
    value = data.get(key)
    return value if isinstance(value, dict) else {}


def _names(data: Table, key: str) -> list[str]:
    value = data.get(key)
    return [str(name) for name in value] if isinstance(value, list) else []


def _figures(data: Table) -> list[str]:
    return [name for key in _FIGURE_TABLES for name in _table(data, key)]


def _field_tables(data: Table) -> list[Table]:
    registers = _table(data, "registers")
    return [_table(_table(registers, name), "fields") for name in registers]
