"""One self-contained HTML report of a bring-up."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

from backlit.export.table import Export
from backlit.figures.canvas import SvgCanvas
from backlit.figures.power import ladder_view
from backlit.figures.preview import VIEWS, ViewOptions, make_view
from backlit.figures.render import draw
from backlit.version import VERSION
from devices.description.parts import PARTS, part_text
from devices.design.check import check_design
from devices.design.figures import design_rows
from devices.design.parts_list import SCOPE, parts_list

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1b2230; max-width: 920px; margin: 2em auto; padding: 0 1em }
h2 { margin-top: 2em; border-bottom: 2px solid #0b74de }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: 3px 12px 3px 0; border-bottom: 1px solid #e3e7ed }
th { color: #5b6576 } svg { max-width: 100%; height: auto; margin-top: 1em }
"""


@dataclass(frozen=True)
class Section:
    """A table of plain text."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    preface: str = ""


def _row(cells: Iterable[str], tag: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _section(section: Section) -> str:
    rows = "\n".join([_row(section.header, "th"), *(_row(row, "td") for row in section.rows)])
    preface = f"<p>{escape(section.preface)}</p>\n" if section.preface else ""
    return f"<h2>{escape(section.title)}</h2>\n{preface}" + (
        f"<table>\n{rows}\n</table>" if section.rows else "<p>None.</p>"
    )


def html_export(export: Export, extra: Sequence[Section] = ()) -> str:
    setup = export.setup
    given = export.profile.fields
    chip = setup.chip
    sections = []
    plots = []
    if chip.spec.family:
        check = check_design(setup)
        values = check.values
        rows: list[Sequence[str]] = [(finding.severity, finding.text) for finding in check.findings]
        rows += [("not checked", one.text) for one in check.unchecked]
        sections.append(Section("Findings", ("Severity", "Finding"), rows, check.summary))
        sections.append(
            Section(
                "Board",
                ("Part", "Key", "Value"),
                [(p.label, key, part_text(p, setup.board[key])) for key, p in PARTS.items() if key in setup.board],
            )
        )
        sections.append(
            Section(
                "Results",
                ("Group", "Result", "Value"),
                [(r.group, r.label, r.text) for r in design_rows(setup, values)],
            )
        )
        if setup.board:
            items = [
                (item.label, item.value, str(item.quantity), *item.ratings, item.remark) for item in parts_list(setup)
            ]
            header = ("Part", "Value", "Count", "Voltage", "Current", "Power", "Remark")
            sections.append(Section("Parts list", header, items, SCOPE))
        views = [ladder_view(setup, values), *(make_view(name, setup, ViewOptions()) for name in VIEWS)]
        plots = ["<h2>Plots, at 50 % brightness</h2>", *(draw(view, SvgCanvas).decode() for view in views)]
    if chip.settings:
        settings = [
            (
                f.name,
                f.text(setup.codes[f.name]),
                str(setup.codes[f.name]),
                "profile" if f.name in given else "reset value",
            )
            for f in chip.settings
        ]
        sections.append(Section("Settings", ("Field", "Value", "Code", "From"), settings))
    title = escape(f"{chip.name} bring-up report")
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta '
            f'charset="utf-8">\n<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>',
            f"<h1>{title}</h1>",
            *(f"<p>{escape(text)}</p>" for text in (f"From {export.source}, by Backlit {VERSION}.", *export.remarks())),
            *map(_section, [*sections, *extra]),
            # Inside HTML the namespace is implied, and leaving it out keeps the file free of any address.
            *(plot.replace(' xmlns="http://www.w3.org/2000/svg"', "") for plot in plots),
            "</body>\n</html>\n",
        ]
    )
