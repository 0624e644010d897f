"""A schematic as an SVG picture."""

from collections.abc import Iterable

from backlit.figures.canvas import SvgCanvas
from backlit.figures.schematic.layout import sheet_of
from backlit.figures.schematic.sheet import FONT_SIZE
from devices.physics.effective import Setup
from support.findings import Finding

_INKS = {"wire": "#1b2230", "part": "#1b2230", "net": "#0b74de", "quiet": "#5b6576"}
_MARKS = {"error": "#d6383f", "warning": "#e8a020"}


def schematic_svg(setup: Setup, findings: Iterable[Finding]) -> bytes:
    sheet = sheet_of(setup)
    canvas = SvgCanvas(sheet.width, sheet.height)
    for place, finding in sheet.marks(findings):
        canvas.area(place.box.outline, _MARKS[finding.severity])
    for line in sheet.lines:
        canvas.line(line.points, _INKS[line.ink], 1.2, line.is_dashed)
    for junction in sheet.junctions:
        canvas.dot(junction, _INKS["wire"], radius=2.5)
    for text in sheet.texts:
        canvas.text(text.at, text.text, _INKS[text.ink], text.anchor, FONT_SIZE)
    return canvas.finish()
