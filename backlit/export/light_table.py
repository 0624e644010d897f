"""A brightness table as CSV, as C, for a device tree and for Android."""

from collections.abc import Callable
from typing import NamedTuple

from backlit.export.c_text import comment, comment_block, identifier, number_rows
from backlit.light.table import Table
from support.errors import InputError, quoted
from support.findings import Finding
from support.spreadsheet import Cell, to_csv

_DEFAULT_LIGHT = 0.5


def table_heading(table: Table) -> list[str]:
    """What must travel with the numbers."""
    basis = "No light was measured."
    if table.measured:
        panel = "a SIMULATED panel, which says nothing of a real one" if table.measured.is_simulated else "the panel"
        basis = f"The light is from {table.measured.path.name}, a measurement of {panel}."
    troubles = [
        f"{finding.severity.title()}: {finding.text}" for finding in table.findings if finding.severity != "note"
    ]
    return [f"{table.summary} Step 0 is off.", basis, *troubles, *table.response.dimming.notes]


def _title(table: Table, source: str) -> str:
    return f"Brightness table for the {table.response.setup.chip.name}, made by Backlit from {source}."


def code_type(table: Table) -> str:
    return "uint16_t" if table.response.control.top <= 0xFFFF else "uint32_t"


def code_rows(table: Table, indent: str = "    ") -> str:
    return number_rows([f"{code}u" for code in table.codes], ", ", indent)


def _csv(table: Table, source: str) -> str:
    full = table.response.full
    rows: list[list[Cell]] = [["step", "code", "light", "nits", "wanted_light", "wanted_nits"]]
    for number, step in enumerate(table.for_scripts().steps):
        wanted_nits = None if step.nits is None else step.wanted * full
        figures = (step.light, step.nits, step.wanted, wanted_nits)
        rows.append([number, step.code, *(None if figure is None else float(f"{figure:.7g}") for figure in figures)])
    return to_csv(rows)


def _c(table: Table, source: str) -> str:
    prefix = identifier(table.response.setup.chip.id)
    lines = [
        comment_block([_title(table, source), *table_heading(table)]),
        f"#ifndef {prefix}_BRIGHTNESS_H",
        f"#define {prefix}_BRIGHTNESS_H",
        "",
        "#include <stdint.h>",
        "",
        f"#define {prefix}_BRIGHTNESS_STEPS {len(table.codes)}u",
        "",
        f"static const {code_type(table)} {prefix.lower()}_brightness[{prefix}_BRIGHTNESS_STEPS] = {{",
        code_rows(table),
        "};",
        "",
        "#endif",
    ]
    return "\n".join([*lines, ""])


def _device_tree_remarks(table: Table) -> list[str]:
    control = table.response.control
    remarks = []
    if table.levels[-1] < control.top:
        remarks.append(
            "pwm-backlight takes its last level for 100 %, so one more level follows the table's, at full scale. "
            "Never select it."
        )
    if control.volts:
        remarks.append(f"The {control.name} takes a voltage, so these levels need a filter that inverts and scales.")
    elif control.is_inverted:
        remarks.append(f"The {control.name} is active low, so give pwms the flag PWM_POLARITY_INVERTED.")
    if control.field:
        remarks.append(f"These are {control.meaning}. With pwm-backlight the chip must follow its pin instead.")
    return remarks


def _device_tree(table: Table, source: str) -> str:
    top = table.response.control.top
    levels = table.levels.tolist()
    default = int((table.light < _DEFAULT_LIGHT * table.light[-1]).sum())
    if levels[-1] < top:
        levels.append(top)
    lines = [
        comment_block([_title(table, source), *table_heading(table), *_device_tree_remarks(table)]),
        "/dts-v1/;",
        "",
        "/ {",
        "\tbacklight {",
        '\t\tcompatible = "pwm-backlight";',
        "\t\t/* Add this board's pwms and power-supply. */",
        "\t\tbrightness-levels = <",
        number_rows(list(map(str, levels)), " ", "\t\t\t"),
        "\t\t>;",
        f"\t\tdefault-brightness-level = <{default}>;",
        "\t};",
        "};",
    ]
    return "\n".join([*lines, ""])


def _android(table: Table, source: str) -> str:
    if not table.measured:
        raise InputError("Android's map is in nits, so it needs a measured curve.", "Make one with a sweep.")
    # Android wants both columns to rise strictly, and has no point for off.
    values_by_nits: dict[str, float] = {}
    for level, nits in zip(table.levels[1:].tolist(), table.light[1:].tolist(), strict=True):
        values_by_nits.setdefault(f"{nits:.4f}", level / table.response.control.top)
    heading = [comment(text).replace("--", "-_") for text in (_title(table, source), *table_heading(table))]
    lines = ['<?xml version="1.0" encoding="utf-8"?>', "<!--", *(f"    {text}" for text in heading), "-->"]
    lines += ["<displayConfiguration>", "    <screenBrightnessMap>"]
    for nits_text, value in values_by_nits.items():
        lines.append(f"        <point><value>{value:.7f}</value><nits>{nits_text}</nits></point>")
    return "\n".join([*lines, "    </screenBrightnessMap>", "</displayConfiguration>", ""])


class TableFormat(NamedTuple):
    title: str
    suffixes: tuple[str, ...]
    render: Callable[[Table, str], str]
    """It takes the profile's name too."""
    remarks: Callable[[Table], list[str]] = lambda table: []

    def findings(self, table: Table) -> list[Finding]:
        return [Finding("warning", remark) for remark in self.remarks(table)]


TABLE_FORMATS = {
    "csv": TableFormat("CSV", (".csv",), _csv),
    "c": TableFormat("C", (".h", ".c"), _c),
    "dts": TableFormat("device tree", (".dts", ".dtsi"), _device_tree, _device_tree_remarks),
    "android": TableFormat("Android", (".xml",), _android),
}


def table_format(name: str | None, suffix: str = "") -> TableFormat:
    """With no name, the file's suffix decides."""
    if name is None:
        return next((form for form in TABLE_FORMATS.values() if suffix.lower() in form.suffixes), TABLE_FORMATS["csv"])
    if name.lower() not in TABLE_FORMATS:
        raise InputError(f"There is no format {quoted(name)}.", f"Use {', '.join(TABLE_FORMATS)}.")
    return TABLE_FORMATS[name.lower()]
