"""Checks across a whole descriptor: every name that it refers to must exist and fit."""

import math
from collections.abc import Collection, Mapping

from devices.description import vocabulary
from devices.description.model import Chip
from devices.description.parts import PARTS, parse_part
from devices.description.structure import Place, Problems
from support.errors import InputError, suggestion
from support.units import parse_quantity


def check_references(chip: Chip, problems: Problems) -> None:
    # Names come from the spec, so that a field with a problem of its own is not also reported as missing.
    fields = {name for register in chip.spec.registers.values() for name in register.fields}
    _check_fields(chip, fields, problems)
    _check_identity(chip, problems)
    _check_roles_faults_and_straps(chip, fields, problems)
    _check_unknowns(chip, problems)
    _check_board_values(chip, problems)
    _check_pins(chip, problems)
    _check_support(chip, problems)
    if mtp := chip.spec.mtp:
        _need(problems, mtp.program, fields, "field", ("mtp", "program"))
        _need(problems, mtp.read, fields, "field", ("mtp", "read"))
    _check_bus(chip, problems)
    _check_numbers(chip, problems)
    _check_family(chip, problems)


def _need(problems: Problems, name: str, known: Collection[str], kind: str, place: Place) -> None:
    """Report a name that is given but not known."""
    if name and name not in known:
        problems.append((place, f"There is no {kind} {name}. {suggestion(name, known)}".strip()))


def _check_fields(chip: Chip, fields: Collection[str], problems: Problems) -> None:
    for field in chip.fields.values():
        place = ("registers", chip.register_of(field).name, "fields", field.name)
        partner = chip.fields.get(field.clear)
        has_clear_bit = partner and partner.access == "clear" and partner.address == field.address
        if field.access == "status" and not has_clear_bit:
            problems.append(
                (place, 'A status field needs `clear`, naming a field with access "clear" in its register.')
            )
        if field.overridden_by:
            _need(problems, field.overridden_by.field, fields, "field", (*place, "overridden_by"))


def _check_identity(chip: Chip, problems: Problems) -> None:
    spec = chip.spec
    for name in spec.identity:
        _need(problems, name, spec.registers, "register", ("identity", name))
        if (register := chip.register_named(name)) and register.read_clear_mask:
            problems.append(
                (("identity", name), "Reading this register clears faults, so it cannot identify the part.")
            )


def _check_roles_faults_and_straps(chip: Chip, fields: Collection[str], problems: Problems) -> None:
    spec = chip.spec
    for role, name in spec.roles.items():
        _need(problems, role, vocabulary.ROLES, "role", ("roles", role))
        _need(problems, name, fields, "field", ("roles", role))
    for name, fault in spec.faults.items():
        # A fault is named after its field, but a chip with no bus has no fields.
        for reference in (name if spec.bus else "", fault.enable, fault.ignored_by):
            _need(problems, reference, fields, "field", ("faults", name))
        for subject in fault.about:
            _need(problems, subject, {*fields, *PARTS}, "field or board key", ("faults", name, "about"))
    for key, strap in spec.straps.items():
        _need(problems, key, PARTS, "board key", ("straps", key))
        _need(problems, strap.field, fields, "field", ("straps", key, "field"))
        _need(problems, strap.fault, chip.faults, "fault", ("straps", key, "fault"))


def _check_unknowns(chip: Chip, problems: Problems) -> None:
    spec = chip.spec
    for name in spec.unknown:
        strap_has_values = name in spec.straps and spec.straps[name].options
        field_has_codes = name in chip.fields and chip.fields[name].codes
        if strap_has_values or field_has_codes or name in spec.constants or name in spec.tables:
            problems.append((("unknown",), f"{name} is marked unknown, yet the descriptor gives it."))


def _check_board_values(chip: Chip, problems: Problems) -> None:
    spec = chip.spec
    for key in spec.parts:
        _need(problems, key, PARTS, "board key", ("parts",))
    for key, value in spec.demo.items():
        try:
            parse_part(key, value)
        except InputError as error:
            problems.append((("demo", key), str(error)))


def _check_choices(only_with: Mapping[str, tuple[str, ...]], place: Place, problems: Problems) -> None:
    for key, choices in only_with.items():
        _need(problems, key, [name for name, part in PARTS.items() if part.choices], "board key with choices", place)
        for choice in choices if key in PARTS else ():
            _need(problems, choice, PARTS[key].choices, "choice", place)


def _check_pins(chip: Chip, problems: Problems) -> None:
    pinout = chip.spec.pinout
    for name, pin in pinout.items():
        _check_choices(pin.only_with, ("pinout", name, "only_with"), problems)
        _check_choices({pin.level: ("low",)} if pin.level else {}, ("pinout", name, "level"), problems)
    # A descriptor that extends another may have fewer outputs than it inherits, or more.
    outputs = sorted(pin.output for pin in pinout.values() if pin.output)
    if outputs != list(range(1, len(outputs) + 1)):
        problems.append((("pinout",), "Number the outputs from 1, each once."))


def _check_support(chip: Chip, problems: Problems) -> None:
    for key, part in chip.spec.support.items():
        place = ("support", key)
        _check_choices(part.only_with, (*place, "only_with"), problems)
        if not key.startswith(("r_", "c_", "d_")) or not (part.label or key in PARTS):
            problems.append((place, "A part needs a key that starts with r_, c_ or d_, and a label."))
        elif part.value and not key.startswith("d_"):
            try:
                parse_quantity(part.value, "Ω" if key.startswith("r_") else "F")
            except InputError as error:
                problems.append(((*place, "value"), str(error)))


def _check_bus(chip: Chip, problems: Problems) -> None:
    spec = chip.spec
    bus_is_broken = any(place[:1] == ("bus",) for place, _ in problems)
    if spec.bus is None and (spec.registers or not spec.no_bus) and not bus_is_broken:
        problems.append(((), "Give a [bus] table, or `no_bus` and no registers for a chip that has none."))
    if spec.bus and all(register.read_clear_mask for register in chip.registers.values()):
        problems.append((("bus",), "A chip with a bus needs a register that can be read without clearing anything."))
    # Each page of 256 registers answers at the next I2C address.
    if spec.bus and max(spec.bus.addresses) + chip.page_count - 1 > 0x77:
        problems.append((("bus", "addresses"), "The last page would lie beyond address 0x77."))


def _check_numbers(chip: Chip, problems: Problems) -> None:
    spec = chip.spec
    for name, value in spec.constants.items():
        if not (math.isfinite(value) and (value > 0 or name == "ambient_min")):
            problems.append((("constants", name), "A constant is a number above zero."))
    for name, rows in spec.tolerances.items():
        if not all(low <= typical <= high < math.inf for low, typical, high in rows):
            problems.append((("tolerances", name), "Give each row as [least, typical, most]."))


def _check_family(chip: Chip, problems: Problems) -> None:
    spec = chip.spec
    # The family chooses the circuit model. A chip without one needs none of these figures.
    if spec.family is None:
        return
    missing = [name for name in vocabulary.REQUIRED_CONSTANTS[spec.family] if name not in spec.constants]
    given = {*spec.constants, *spec.roles}
    missing += [name for name in vocabulary.REQUIRED_ROLES_OR_CONSTANTS[spec.family] if name not in given]
    for group in vocabulary.CONSTANT_GROUPS:
        if any(name in spec.constants for name in group):
            missing += [name for name in group if name not in spec.constants]
    if missing:
        problems.append((("constants",), f"The {spec.family} family also needs: {', '.join(missing)}."))
    if roles := [role for role in vocabulary.REQUIRED_ROLES[spec.family] if role not in spec.roles]:
        problems.append((("roles",), f"The {spec.family} family also needs: {', '.join(roles)}."))
    circuit = ("r_fb1", "r_fb2") if spec.family == "controller" else ("r_ovp1", "r_ovp2")
    if parts := [key for key in ("strings", "leds_per_string", "led_vf", "r_iset", *circuit) if key not in spec.demo]:
        problems.append((("demo",), f"The simulated board also needs: {', '.join(parts)}."))
    if spec.outputs < 1:
        problems.append((("outputs",), "A chip with a family needs its number of LED outputs."))
