"""Read a descriptor file into a Chip, reporting all of its problems at once."""

import contextlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from devices.description import structure
from devices.description.crosschecks import check_references
from devices.description.inheritance import inherit
from devices.description.model import Chip, Code, Field, Register
from devices.description.parts import with_companions
from devices.description.schema import FORMAT, ChipSpec, CodeSpec, Fault, FieldSpec, RegisterSpec
from devices.description.structure import BROKEN, Place, Problems
from devices.description.unknown_words import unknown_words
from support.errors import InputError, quoted, raise_problems, suggestion
from support.textfiles import check_format, line_of, parse_toml, read_text
from support.units import parse_integer, parse_quantity

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,63}")
_MOST_PROBLEMS = 200


def load_descriptor(path: Path, locate: Callable[[str], Path]) -> Chip:
    """`locate` finds the file of the chip that `extends` names."""
    data, text = _read_with_parents(path, locate, ())
    problems: Problems = []
    spec = structure.convert(data, ChipSpec, (), problems)
    # Only a bad id or name breaks the whole. With stand-ins for those, the registers are checked in the same pass.
    if spec is BROKEN:
        spec = structure.convert({**data, "id": "unnamed", "name": ""}, ChipSpec, (), [])
    chip = _build_chip(spec, path, problems)
    check_references(chip, problems)
    problems += [(word.place, word.text) for word in unknown_words(chip) if word.is_error]
    placed = sorted((line_of(text, place) or 0, place, why) for place, why in problems[:_MOST_PROBLEMS])
    lines = [f"{_place_in_words(line, place)}: {why}" for line, place, why in placed]
    raise_problems(str(path), lines, "Mend the descriptor; the manual's page 'Adding a chip' lists the keys.")
    return chip


def _place_in_words(line: int, place: Place) -> str:
    keys = ".".join(place) or "top level"
    return f"line {line}, {keys}" if line else keys


def _read_with_parents(
    path: Path, locate: Callable[[str], Path], children: tuple[Path, ...]
) -> tuple[dict[str, Any], str]:
    if path.resolve() in children:
        raise InputError(f"{path} extends itself.", "Remove one `extends` from the circle.")
    text = read_text(path).text
    data = {key.lower(): value for key, value in parse_toml(text, path).items()}
    check_format(data.get("format"), FORMAT, path)
    if isinstance(data.get("id"), str):
        data["id"] = data["id"].lower()
    if "extends" in data:
        parent, _ = _read_with_parents(locate(str(data.pop("extends"))), locate, (*children, path.resolve()))
        data = inherit(parent, data)
    return data, text


def _build_chip(spec: ChipSpec, path: Path, problems: Problems) -> Chip:
    registers: dict[int, Register] = {}
    field_names: set[str] = set()
    for name, register_spec in sorted(spec.registers.items(), key=lambda item: item[1].address):
        register = _build_register(spec, name, register_spec, problems)
        if register.address in registers:
            problems.append(
                (("registers", name, "address"), f"{registers[register.address].name} has this address too.")
            )
        for field in register.fields:
            if field.name.upper() in field_names:
                problems.append((("registers", name, "fields", field.name), "Another field has this name."))
            field_names.add(field.name.upper())
        registers.setdefault(register.address, register)
    faults = dict(spec.faults)
    for register in registers.values():
        for field in register.fields:
            if field.access in ("status", "read-clear"):
                faults.setdefault(field.name, Fault(title=field.name, meaning=field.help))
    return Chip(spec._replace(parts=with_companions(spec.parts)), registers, faults, path.resolve())


def _build_register(chip: ChipSpec, name: str, spec: RegisterSpec, problems: Problems) -> Register:
    place = ("registers", name)
    bits = chip.bus.register_bits if chip.bus else 16
    _check_name(name, place, problems)
    if spec.reset >> bits:
        problems.append(((*place, "reset"), f"It does not fit in {bits} bits."))
    if spec.address > 0xFF and not (chip.bus and chip.bus.paged):
        problems.append(((*place, "address"), "An address above 0xFF needs `paged = true` under [bus]."))
    fields: list[Field] = []
    for field_name, field_spec in spec.fields.items():
        field_place = (*place, "fields", field_name)
        _check_name(field_name, field_place, problems)
        span = _parse_range(str(field_spec.bits))
        if span is None or span.stop > bits:
            problems.append(((*field_place, "bits"), f'Give one bit or a range like "7:4", from 0 to {bits - 1}.'))
            continue
        field = _build_field(chip, field_name, field_spec, spec, span, field_place, problems)
        problems.extend(((*field_place, "bits"), f"It overlaps {f.name}.") for f in fields if f.mask & field.mask)
        fields.append(field)
    fields.sort(key=lambda field: -field.low)
    return Register(name, spec.address, bits, spec.reset, spec.help, spec.live, spec.aliases, tuple(fields))


def _build_field(
    chip: ChipSpec, name: str, spec: FieldSpec, register: RegisterSpec, span: range, place: Place, problems: Problems
) -> Field:
    maximum = (1 << len(span)) - 1
    table = spec.codes
    if isinstance(table, str):
        if table not in chip.codes:
            problems.append(((*place, "codes"), f"There is no table [codes.{table}]. {suggestion(table, chip.codes)}"))
        table = chip.codes.get(table, {})
    codes: dict[int, Code] = {}
    for key, entry in table.items():
        code = CodeSpec(entry) if isinstance(entry, str) else entry
        numbers = _parse_range(key)
        if numbers is None or max(numbers.stop - 1, code.write or 0) > maximum:
            problems.append(((*place, "codes", key), f"A code of this field is a number from 0 to {maximum}."))
            continue
        value = code.value
        if value is None and spec.unit:
            with contextlib.suppress(InputError):  # a label such as "disabled" has no value
                value = parse_quantity(code.label.lstrip("±"), spec.unit)
        for number in numbers:
            codes[number] = Code(number, number if code.write is None else code.write, code.label, value, code.means)
    is_plain_percentage = spec.unit == "%" and not codes and spec.step is None  # whose top code is 100 %
    return Field(
        name=name,
        address=register.address,
        low=span.start,
        width=len(span),
        access=spec.access,
        reset=register.reset >> span.start & maximum,
        help=spec.help,
        codes=dict(sorted(codes.items())),
        unit=spec.unit,
        step=1 / maximum if is_plain_percentage else spec.step,
        clear=spec.clear,
        overridden_by=spec.overridden_by,
        danger=spec.danger,
        aliases=spec.aliases,
    )


def _parse_range(text: str) -> range | None:
    ends = [parse_integer(end) for end in re.split("[:-]", text)]
    numbers = [end for end in ends if end is not None]
    return range(min(numbers), max(numbers) + 1) if len(numbers) == len(ends) <= 2 else None


def _check_name(name: str, place: Place, problems: Problems) -> None:
    # Names go into C headers and shell scripts as they are.
    if not _NAME.fullmatch(name):
        problems.append((place, f"{quoted(name)} is no valid name: use letters, digits and underscores."))
