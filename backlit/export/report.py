"""One self-contained HTML report of a bring-up."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from html import escape

from backlit.export.table import Export
from backlit.figures.canvas import SvgCanvas
from backlit.figures.power import ladder_view
from backlit.figures.preview import VIEWS, ViewOptions, make_view
from backlit.figures.render import draw
from backlit.version import VERSION
from devices.description.parts import PARTS, part_text
from devices.design.check import Check, check_design
from devices.design.figures import design_rows
from devices.design.parts_list import SCOPE, parts_list
from devices.physics.effective import Setup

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
    body = f"<table>\n{rows}\n</table>" if section.rows else "<p>None.</p>"
    return f"<h2>{escape(section.title)}</h2>\n{preface}{body}"


def _board_sections(setup: Setup, check: Check) -> Iterator[Section]:
    findings: list[Sequence[str]] = [(finding.severity, finding.text) for finding in check.findings]
    findings += [("not checked", one.text) for one in check.unchecked]
    yield Section("Findings", ("Severity", "Finding"), findings, check.summary)
    board = setup.board
    parts = [(part.label, key, part_text(part, board[key])) for key, part in PARTS.items() if key in board]
    yield Section("Board", ("Part", "Key", "Value"), parts)
    results = [(row.group, row.label, row.text) for row in design_rows(setup, check.values)]
    yield Section("Results", ("Group", "Result", "Value"), results)
    if board:
        items = [(item.label, item.value, str(item.quantity), *item.ratings, item.remark) for item in parts_list(setup)]
        yield Section("Parts list", ("Part", "Value", "Count", "Voltage", "Current", "Power", "Remark"), items, SCOPE)


def _settings_section(export: Export) -> Section:
    setup = export.setup
    rows = []
    for field in setup.chip.settings:
        code = setup.codes[field.name]
        origin = "profile" if field.name in export.profile.fields else "reset value"
        rows.append((field.name, field.text(code), str(code), origin))
    return Section("Settings", ("Field", "Value", "Code", "From"), rows)


def _plots(setup: Setup, check: Check) -> list[str]:
    views = [ladder_view(setup, check.values), *(make_view(name, setup, ViewOptions()) for name in VIEWS)]
    # Inside HTML the namespace is implied, and leaving it out keeps the file free of any address.
    pictures = [draw(view, SvgCanvas).decode().replace(' xmlns="http://www.w3.org/2000/svg"', "") for view in views]
    return ["<h2>Plots, at 50 % brightness</h2>", *pictures]


def html_export(export: Export, extra: Sequence[Section] = ()) -> str:
    setup = export.setup
    chip = setup.chip
    sections: list[Section] = []
    plots = []
    if chip.spec.family:
        check = check_design(setup)
        sections += _board_sections(setup, check)
        plots = _plots(setup, check)
    if chip.settings:
        sections.append(_settings_section(export))
    title = escape(f"{chip.name} bring-up report")
    remarks = [f"From {export.source}, by Backlit {VERSION}.", *export.remarks()]
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
        f"<h1>{title}</h1>",
        *(f"<p>{escape(text)}</p>" for text in remarks),
        *map(_section, [*sections, *extra]),
        *plots,
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)
