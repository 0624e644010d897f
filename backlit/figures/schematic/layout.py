"""A whole sheet. Where a wire would cross others, both ends carry the name of their net in its place."""

import textwrap

from backlit.figures.schematic import chip, power_stage
from backlit.figures.schematic.pen import Pen, value_of
from backlit.figures.schematic.sheet import Sheet
from devices.design.wiring.build import circuit_of
from devices.design.wiring.model import Component
from devices.physics.effective import Setup

_LOOSE = 720
"""Where the parts start that are joined by names alone."""
_LOOSE_PITCH = 26


def _loose(pen: Pen, part: Component, y: float) -> None:
    start = _LOOSE, y
    end = _LOOSE + 44, y
    pen.net(start, part.nets[0], "left")
    pen.part(part, start, end)
    width = pen.net(end, part.nets[1], "right")
    text = pen.beside(end, f"{part.designator} {value_of(part)}", "right", gap=max(54, width + 8))
    pen.place(part, [(_LOOSE, y - 9), (_LOOSE, y + 9), *text.box.outline])


def sheet_of(setup: Setup) -> Sheet:
    circuit = circuit_of(setup)
    pen = Pen(Sheet())
    drawn, right = power_stage.draw_power_stage(pen, circuit, setup.fitted)
    top = power_stage.BOTTOM + 8
    drawer = chip.ChipDrawer(pen, circuit, setup.fitted, [part for part in circuit.components if part not in drawn])
    bottom = drawer.draw(top)
    for row, part in enumerate(drawer.undrawn):
        y = top + 48 + row * _LOOSE_PITCH
        _loose(pen, part, y)
        bottom = max(bottom, y + 10)
    for line in textwrap.wrap(" ".join(circuit.caveats), 110):
        bottom += 18
        pen.text((14, bottom), line, ink="quiet")
    sheet = pen.sheet
    sheet.width = round(max(right, *(text.box.right + 10 for text in sheet.texts)))
    sheet.height = round(bottom + 16)
    return sheet
