"""The top of the sheet: the power stage, from the supply on the left to the output's divider on the right."""

from backlit.figures.schematic.pen import Pen
from backlit.figures.schematic.sheet import Box, Place
from devices.description.parts import PARTS, part_text
from devices.design.wiring.model import Circuit, Component
from devices.physics.board import Board

RAIL = 72
BOTTOM = RAIL + 150
_PART = 60
_SUPPLY_KEYS = ("vin_min", "vin_max", "vin_crank", "vin_load_dump", "efficiency")


class _Rail:
    """Draws from left to right."""

    def __init__(self, pen: Pen, circuit: Circuit) -> None:
        self.pen = pen
        self.circuit = circuit
        self.x = 52.0
        self.drawn: list[Component] = []

    def take(self, key: str) -> Component | None:
        part = next((one for one in self.circuit.with_key(key) if one not in self.drawn), None)
        self.drawn += [part] if part else []
        return part

    def run(self, length: float, net: str = "") -> None:
        self.pen.wire((self.x, RAIL), (self.x + length, RAIL))
        self.x += length
        if net:
            self.pen.net((self.x, RAIL), net, "above")

    def in_line(self, key: str) -> bool:
        if part := self.take(key):
            self.pen.labelled(part, (self.x, RAIL), (self.x + _PART, RAIL), "above")
            self.x += _PART
        return bool(part)

    def to_ground(self, key: str) -> None:
        if part := self.take(key):
            self.pen.branch((self.x, RAIL), (self.x, RAIL + 20))
            self.pen.labelled(part, (self.x, RAIL + 20), (self.x, RAIL + 20 + _PART))
            self.pen.ground((self.x, RAIL + 20 + _PART))

    def divider(self, top_key: str, bottom_key: str) -> None:
        top = self.take(top_key)
        bottom = self.take(bottom_key)
        if top and bottom:
            tap = self.x, RAIL + 10 + _PART
            self.pen.branch((self.x, RAIL), (self.x, RAIL + 10))
            self.pen.labelled(top, (self.x, RAIL + 10), tap)
            self._lower_half(bottom, tap)

    def _lower_half(self, part: Component, tap: tuple[float, float]) -> None:
        x, y = tap
        self.pen.branch(tap, (x + 12, y))
        self.pen.net((x + 12, y), part.nets[0], "right")
        self.pen.wire(tap, (x, y + 4))
        self.pen.labelled(part, (x, y + 4), (x, y + _PART))
        self.pen.ground((x, y + _PART))

    def power_line_fet(self) -> None:
        if fet := self.take("input_fet"):
            left = self.x, RAIL
            right = self.x + _PART, RAIL
            drain, source = (left, right) if fet.symbol == "n-fet" else (right, left)
            x, y = self.pen.fet(fet, drain, source, "above")
            self.pen.wire((x, y), (x, y + 12), (x + 8, y + 12))
            self.pen.net((x + 8, y + 12), fet.nets[2], "right")
            self.x += _PART

    def switch(self) -> None:
        fet = self.take("switch_fet")
        sense = self.take("r_sense")
        if fet and sense:
            source = self.x, RAIL + 10 + _PART
            self.pen.branch((self.x, RAIL), (self.x, RAIL + 10))
            self.pen.net(self.pen.fet(fet, (self.x, RAIL + 10), source, "right"), fet.nets[2], "left")
            self._lower_half(sense, source)


def _supply(pen: Pen, board: Board) -> None:
    def volts(key: str) -> str:
        return part_text(PARTS[key], board[key], 4) if key in board else "?"

    words = [f"Supply {volts('vin_min')} to {volts('vin_max')}"]
    words += [f"{PARTS[key].label.lower()} {volts(key)}" for key in ("vin_crank", "vin_load_dump") if key in board]
    box = pen.text((14, 16), ", ".join(words)).box
    pen.sheet.places.append(Place(Box.around(box.outline, 3), "The supply", _SUPPLY_KEYS))


def draw_power_stage(pen: Pen, circuit: Circuit, board: Board) -> tuple[list[Component], float]:
    """Gives the parts that it has drawn, and its right edge."""
    _supply(pen, board)
    rail = _Rail(pen, circuit)
    pen.net((rail.x, RAIL), "VIN", "left")
    rail.run(14)
    rail.divider("r_uvlo1", "r_uvlo2")
    rail.run(24)
    if rail.in_line("r_isense"):
        rail.run(26, "VSEN")
        rail.run(18)
    rail.power_line_fet()
    rail.run(30, "VPWR")
    rail.to_ground("c_in")
    rail.run(46)
    rail.in_line("inductor")
    rail.run(50, "SW")
    rail.switch()
    rail.run(30)
    if rail.in_line("c_coupling"):
        rail.run(24, "SW2")
        rail.to_ground("inductor")
        rail.run(30)
    rail.in_line("diode")
    rail.run(30)
    rail.to_ground("c_out")
    rail.run(90)
    rail.divider("r_fb1", "r_fb2")
    rail.divider("r_ovp1", "r_ovp2")
    rail.run(24)
    pen.net((rail.x, RAIL), "VOUT", "right")
    return rail.drawn, rail.x + 70
