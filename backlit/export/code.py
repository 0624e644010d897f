"""A C header and a shell script."""

from backlit.bus.buslog import describe_word
from backlit.export.c_text import comment, identifier
from backlit.export.table import Export, InitWrite
from devices.description.model import Chip, Field


def _heading(export: Export) -> list[str]:
    title = f"{export.profile.chip.name} settings from {export.source}, exported by Backlit."
    return [comment(line) for line in (title, *export.remarks())]


def _meaning(write: InitWrite) -> str:
    return comment(describe_word(write.register, write.word, written=True))


def _code_macros(field: Field) -> list[tuple[str, int]]:
    names = [identifier(code.label) for code in field.codes.values()]
    macros = []
    for name, code in zip(names, field.codes.values(), strict=True):
        unique = f"{name}_{code.read}" if names.count(name) > 1 or name in ("", "MASK", "SHIFT") else name
        if field.has_write_codes:
            macros += [(f"READ_{unique}", code.read), (f"WRITE_{unique}", code.write)]
        else:
            macros.append((unique, code.read))
    return macros


def _definitions(chip: Chip, prefix: str) -> list[str]:
    lines = []
    taken = set()

    def define(name: str, value: str) -> None:
        while name in taken:  # one field's name and label can spell another's
            name += "_"
        taken.add(name)
        lines.append(f"#define {prefix}_{name} {value}u")

    for register in chip.registers.values():
        lines.append(f"\n/* {register.name} */")
        define(f"REG_{register.name.upper()}", chip.address_text(register.address))
        for field in register.fields:
            define(f"{field.name.upper()}_MASK", register.hex(field.mask))
            define(f"{field.name.upper()}_SHIFT", str(field.low))
            for name, code in _code_macros(field) if field.is_setting or field.width > 1 else ():
                define(f"{field.name.upper()}_{name}", str(code))
    return lines


def c_export(export: Export) -> str:
    chip = export.profile.chip
    writes = export.writes()
    prefix = identifier(chip.id)
    name = prefix.lower()
    size = 1 + chip.bus.register_bits // 8
    rows = []
    for write in writes:
        data = ", ".join(f"0x{byte:02X}" for byte in write.data)
        rows.append(f"    /* {_meaning(write)} */")
        rows.append(f"    {{{prefix}_I2C_ADDRESS + {write.page}u, {{{data}}}}},")
    lines = [
        "/*",
        *(f" * {line}" for line in _heading(export)),
        " */",
        f"#ifndef {prefix}_SETTINGS_H",
        f"#define {prefix}_SETTINGS_H",
        "",
        "#include <stddef.h>",
        "#include <stdint.h>",
        "",
        "/* 7-bit. Bits 8 and up of a register's address are added to it. */",
        f"#ifndef {prefix}_I2C_ADDRESS",
        f"#define {prefix}_I2C_ADDRESS 0x{export.base_address:02X}u",
        "#endif",
        *_definitions(chip, prefix),
        "",
        "/* One write transaction: the register byte, then its value in wire order. */",
        "typedef struct {",
        "    uint8_t address;",
        f"    uint8_t data[{size}];",
        f"}} {name}_write_t;",
        "",
        "/* Send these in order. */",
        f"#define {prefix}_INIT_COUNT {len(writes)}u",
        f"static const {name}_write_t {name}_init_table[{prefix}_INIT_COUNT] = {{",
        *rows,
        "};",
        "",
        "/* Stops at the first transfer that returns non-zero, and returns that. */",
        f"static inline int {name}_init(int (*transfer)(uint8_t address, const uint8_t *data, size_t length))",
        "{",
        f"    for (size_t i = 0; i < {prefix}_INIT_COUNT; i++) {{",
        f"        int status = transfer({name}_init_table[i].address, {name}_init_table[i].data, {size}u);",
        "        if (status != 0) {",
        "            return status;",
        "        }",
        "    }",
        "    return 0;",
        "}",
        "",
        "#endif",
        "",
    ]
    return "\n".join(lines)


def shell_export(export: Export) -> str:
    lines = [
        "#!/bin/sh",
        *(f"# {line}" for line in _heading(export)),
        "set -eu",
        "",
        'case "${1:-}" in',
        "    '' | *[!0-9]*)",
        '        echo "usage: $0 BUS_NUMBER" >&2',
        "        exit 2",
        "        ;;",
        "esac",
        "",
    ]
    for write in export.writes():
        data = " ".join(f"0x{byte:02x}" for byte in write.data)
        lines.append(f"# {_meaning(write)}")
        lines.append(f'i2ctransfer -y "$1" w{len(write.data)}@0x{export.base_address + write.page:02x} {data}')
    return "\n".join([*lines, ""])
