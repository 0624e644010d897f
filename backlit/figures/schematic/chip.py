"""The chip with its pins, and on each pin what belongs to it alone: a strap, a string, a ground."""

from itertools import groupby

from backlit.figures.canvas import Point
from backlit.figures.schematic.pen import Pen, Side, value_of
from backlit.figures.schematic.sheet import Box, Line, Place
from devices.description.parts import PARTS, part_text
from devices.design.wiring.model import GROUND, RAILS, Circuit, Component, Pin
from devices.physics.board import Board

PITCH = 22
LEFT = 250
RIGHT = LEFT + 190
_LEAD = 44
_PART = 40
_STRING = 96
_STRING_KEYS = ("strings", "leds_per_string", "led_vf", "led_vf_spread", "outputs_per_string")
_CHIP_KEYS = ("ambient", "vcc_supply", "dimming_input", "pwm_frequency", "resistor_tolerance")


def _is_on_the_right(pin: Pin) -> bool:
    return bool(pin.is_output or pin.is_to_host or (pin.net == GROUND and not pin.key) or not pin.net)


class ChipDrawer:
    def __init__(self, pen: Pen, circuit: Circuit, board: Board, undrawn: list[Component]) -> None:
        self._pen = pen
        self._circuit = circuit
        self._board = board
        self.undrawn = list(undrawn)

    def draw(self, top: float) -> float:
        """Gives its lower edge."""
        circuit = self._circuit
        left = [pin for pin in circuit.pins if not _is_on_the_right(pin)]
        right = sorted(filter(_is_on_the_right, circuit.pins), key=lambda pin: not pin.is_output)
        first_row = top + 48
        bottom = first_row + PITCH * max(len(left), len(right)) - 6
        body = Box(LEFT, top, RIGHT, bottom)
        self._pen.sheet.lines.append(Line(body.outline, "part"))
        name = self._pen.text(((LEFT + RIGHT) / 2, top + 13), f"U1 {circuit.chip}"[:22], "middle").box
        self._pen.text(((LEFT + RIGHT) / 2, top + 28), circuit.package[:22], "middle", "quiet")
        self._pen.sheet.places.append(Place(Box.around(name.outline, 3), "The chip and its surroundings", _CHIP_KEYS))
        ends = {pin: self._pin(pin, first_row + row * PITCH, "left") for row, pin in enumerate(left)}
        ends |= {pin: self._pin(pin, first_row + row * PITCH, "right") for row, pin in enumerate(right)}
        self._strings({pin: end for pin, end in ends.items() if pin.net in circuit.strings})
        for pin, end in ends.items():
            if pin.net not in circuit.strings:
                self._connect(pin, end, "left" if pin in left else "right")
        return bottom

    def _pin(self, pin: Pin, y: float, side: Side) -> Point:
        edge, outward = (LEFT, -1) if side == "left" else (RIGHT, 1)
        self._pen.beside((edge, y), pin.name, "right" if side == "left" else "left")
        number = self._pen.beside((edge, y - 8), pin.number, side, "quiet", gap=4).box
        end = edge + outward * max(_LEAD, round(number.right - number.left) + 8), y
        self._pen.wire((edge, y), end)
        self._pen.sheet.terminals[edge, y] = f"U1.{pin.name}"
        return end

    def _own_part(self, pin: Pin) -> Component | None:
        on_net = [part for part in self._circuit.components if pin.net in part.nets]
        is_alone = len(on_net) == 1 and sum(other.net == pin.net for other in self._circuit.pins) == 1
        is_private = is_alone and not pin.is_to_host and pin.net not in RAILS
        return on_net[0] if is_private and on_net[0] in self.undrawn and on_net[0].nets[1] == GROUND else None

    def _connect(self, pin: Pin, end: Point, side: Side) -> None:
        pen = self._pen
        x, y = end
        outward = -1 if side == "left" else 1
        is_shared = any(pin.net in part.nets for part in self._circuit.components) or pin.net in RAILS
        if part := self._own_part(pin):
            self.undrawn.remove(part)
            far = x + outward * _PART, y
            pen.part(part, end, far)
            width = pen.net(far, GROUND, side)
            text = pen.beside(far, f"{part.designator} {value_of(part)}", side, gap=width + 6)
            pen.place(part, [(x, y - 8), (x, y + 8), *text.box.outline])
        elif pin.is_to_host:
            width = pen.net(end, pin.net, side)
            pen.beside(end, "host", side, "quiet", gap=max(48, width + 8))
        elif is_shared:
            pen.net(end, pin.net, side)
        else:
            pen.beside(end, "high or low?" if pin.key else "open", side, "quiet")
        if pin.key:
            box = Box.around([(x - outward * _LEAD, y - 9), (x + outward * 100, y + 9)])
            keys = (pin.key, "sync_frequency") if "clock" in PARTS[pin.key].choices else (pin.key,)
            pen.sheet.places.append(Place(box, PARTS[pin.key].label, keys))

    def _strings(self, ends: dict[Pin, Point]) -> None:
        """Each is drawn as its first and its last LED."""
        pen = self._pen
        anodes = []
        for index, (_, tied) in enumerate(groupby(ends, lambda pin: pin.net)):
            (x, y), *others = (ends[pin] for pin in tied)
            if others:
                pen.branch((x, y), *others)
                pen.sheet.junctions += others[:-1]
            pen.wire((x, y), (x + 6, y))
            pen.symbol("led", (x + 40, y), (x + 6, y))
            pen.sheet.lines.append(Line([(x + 40, y), (x + _STRING - 34, y)], "part", is_dashed=True))
            pen.symbol("led", (x + _STRING, y), (x + _STRING - 34, y))
            pen.sheet.terminals |= {(x + 6, y): f"string{index}.cathode", (x + _STRING, y): f"string{index}.anode"}
            anodes.append((x + _STRING, y))
        if not anodes:
            return
        x, top = anodes[0]
        pen.wire(*reversed(anodes), (x, top - 22))
        pen.sheet.junctions += anodes[:-1]
        pen.net((x, top - 22), "VOUT", "above")
        leds, volts = (
            part_text(PARTS[key], self._board[key], 4) if key in self._board else "?"
            for key in ("leds_per_string", "led_vf")
        )
        text = pen.text((x + 10, top), f"{leds} × {volts}")
        box = Box.around([(x - _STRING, top - 18), (x, anodes[-1][1] + 8), *text.box.outline], 2)
        pen.sheet.places.append(Place(box, "The LED strings", _STRING_KEYS))
