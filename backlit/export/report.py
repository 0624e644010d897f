"""One self-contained HTML report of a bring-up: a page of summary, and then the details."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from html import escape

from backlit.export.table import Export
from backlit.figures.canvas import SvgCanvas
from backlit.figures.power import derating_view, ladder_view
from backlit.figures.preview import VIEWS, ViewOptions, make_view
from backlit.figures.render import draw
from backlit.version import VERSION
from devices.description.parts import PARTS, part_text, with_part_labels
from devices.design.check import Check, check_design
from devices.design.parts_list import SCOPE, parts_list
from devices.design.results import RESULTS, design_rows
from devices.physics.effective import Setup
from support.units import format_quantity

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1b2230; max-width: 920px; margin: 2em auto; padding: 0 1em }
h2 { margin-top: 2em; border-bottom: 2px solid #0b74de }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: 3px 12px 3px 0; border-bottom: 1px solid #e3e7ed }
th, .quiet { color: #5b6576 } svg { max-width: 100%; height: auto; margin-top: 1em }
td:not(:last-child) { white-space: nowrap }
.summary td:first-child { width: 13em; color: #5b6576 }
@page { margin: 18mm }
@media print {
  body { font-size: 10pt; margin: 0; padding: 0 }
  .summary { break-after: page } h2, h3 { break-after: avoid } tr, svg { break-inside: avoid }
}
"""
_MOST_IN_SUMMARY = 4
_KEY_RESULTS = (
    "led_current",
    "total_current",
    "vout",
    "input_current",
    "switching_frequency",
    "dimming_frequency",
)


@dataclass(frozen=True)
class Section:
    """A table of plain text."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    preface: str = ""


@dataclass(frozen=True)
class Examination:
    """What was seen of a chip."""

    verdicts: Sequence[tuple[str, str]]
    """For the summary: a subject, and a sentence or two."""
    sections: Sequence[Section]


def _row(cells: Iterable[str], tag: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _table(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    head = f"<thead>{_row(header, 'th')}</thead>" if header else ""  # which a printer repeats on each page
    return "\n".join([f"<table>{head}", *(_row(row, "td") for row in rows), "</table>"])


def _section(section: Section) -> str:
    preface = f"<p>{escape(section.preface)}</p>\n" if section.preface else ""
    return f"<h2>{escape(section.title)}</h2>\n{preface}{_table(section.rows, section.header)}"


def _board_sections(setup: Setup, check: Check) -> Iterator[Section]:
    findings: list[Sequence[str]] = [(finding.severity, finding.text) for finding in check.findings]
    findings += [("not checked", one.text) for one in check.unchecked]
    yield Section("Findings", ("Severity", "Finding"), [(kind, with_part_labels(text)) for kind, text in findings])
    board = setup.board
    parts = [
        (part.label, part_text(part, board[key]), board.source(key)) for key, part in PARTS.items() if key in board
    ]
    yield Section("Board", ("Part", "Value", "Source"), parts)
    # The parts list has the ratings, for the worst case.
    values = dict(check.values)
    if "ambient" not in board:  # it would rest on a guess
        values.pop("junction_temperature", None)
    results = [(row.group, row.label, row.text) for row in design_rows(setup, values) if row.group != "Ratings"]
    yield Section("Results", ("Group", "Result", "Value"), results)
    items = [(item.designator, item.label, item.amount, *item.ratings, item.remark) for item in parts_list(setup)]
    yield Section("Parts list", ("", "Part", "Value", "Voltage", "Current", "Power", "Remark"), items, SCOPE)


def _check_verdict(setup: Setup, check: Check | None) -> str:
    if check is None:
        return "None was made."
    unconfirmed = len(setup.board) - len(setup.board.only("given"))
    return check.summary + (f" {unconfirmed} of the board's values are not confirmed." if unconfirmed else "")


def _design_summary(check: Check) -> list[str]:
    troubles = [finding for finding in check.findings if finding.severity != "note"]
    listed: list[tuple[str, str]] = [
        (finding.severity, with_part_labels(finding.text)) for finding in troubles[:_MOST_IN_SUMMARY]
    ]
    if len(troubles) > _MOST_IN_SUMMARY:
        listed.append(("", f"{len(troubles) - _MOST_IN_SUMMARY} more are under Findings."))
    figures = [
        (RESULTS[key].label, format_quantity(check.values[key], RESULTS[key].unit))
        for key in _KEY_RESULTS
        if key in check.values
    ]
    tables = {"What the board check found": listed, "Calculated figures": figures}
    return [f"<h3>{title}</h3>\n{_table(rows)}" for title, rows in tables.items() if rows]


def _settings_section(export: Export) -> Section:
    setup = export.setup
    rows = []
    for field in setup.chip.settings:
        code = setup.codes[field.name]
        origin = "profile" if field.name in export.profile.fields else "reset value"
        rows.append((field.name, field.text(code), str(code), origin))
    return Section("Settings", ("Field", "Value", "Code", "From"), rows)


def _inline(svg: bytes) -> str:
    """Inside HTML the namespace is implied, and leaving it out keeps the file free of any address."""
    return svg.decode().replace(' xmlns="http://www.w3.org/2000/svg"', "")


def _pictures(setup: Setup, check: Check) -> list[str]:
    from backlit.figures.schematic.svg import schematic_svg  # no other export needs its library

    of_the_board = [ladder_view(setup, check.values), *filter(None, [derating_view(setup)])]
    of_dimming = [make_view(name, setup, ViewOptions()) for name in VIEWS]
    return [
        "<h2>Schematic</h2>",
        _inline(schematic_svg(setup, check.findings)),
        *(_inline(draw(view, SvgCanvas)) for view in of_the_board),
        "<h2>Plots, at 50 % brightness</h2>",
        *(_inline(draw(view, SvgCanvas)) for view in of_dimming),
    ]


def html_export(export: Export, examined: Examination | None = None) -> str:
    setup = export.setup
    chip = setup.chip
    examined = examined or Examination(
        [("Chip", "None was read, so this report says nothing of a board's health.")], []
    )
    check = check_design(setup) if chip.spec.family and setup.board else None
    verdicts = [("Board check", _check_verdict(setup, check)), *examined.verdicts]
    sections = [*examined.sections, *(_board_sections(setup, check) if check else ()), _settings_section(export)]
    title = escape(f"{chip.name} bring-up report")
    origin = f"{date.today():%Y-%m-%d}. From {export.source}, by Backlit {VERSION}."
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
        f'<h1>{title}</h1>\n<p class="quiet">{escape(origin)}</p>',
        '<section class="summary">\n<h2>Summary</h2>',
        _table(verdicts),
        *(f"<p>{escape(text)}</p>" for text in export.remarks(on_byte_order=False)),
        *(_design_summary(check) if check else ()),
        "</section>",
        *(_section(section) for section in sections if section.rows),
        *(_pictures(setup, check) if check else ()),
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)
