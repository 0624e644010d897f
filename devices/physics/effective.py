"""What a chip really acts on, once pins and other fields have had their say over its settings.

A role, such as "current", names a field by its job, whatever the chip calls it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from devices.description.model import Chip, Codes, Field
from devices.description.schema import Strap, StrapOption
from devices.physics.board import Board

STRAP_TOLERANCE = 0.01


def strap_option(strap: Strap, ohms: float | None) -> StrapOption | None:
    """The option that a resistor selects, if it is close enough to one."""
    for option in strap.options:
        low, high = option.window or (option.ohms * (1 - STRAP_TOLERANCE), option.ohms * (1 + STRAP_TOLERANCE))
        if ohms is not None and low <= ohms <= high:
            return option
    return None


class BoardStrap(NamedTuple):
    key: str
    """The board key of its resistor."""
    strap: Strap


@dataclass(frozen=True)
class Setup:
    """A chip, its field codes and its board. What is not known stays None."""

    chip: Chip
    codes: Codes
    board: Board
    corner: int = 0
    """0 for a typical chip; -1 and 1 for one whose figures lie at the low or high end of what is guaranteed."""

    @classmethod
    def over_defaults(cls, chip: Chip, codes: Codes, board: Board) -> "Setup":
        return cls(chip, {**chip.defaults, **codes}, board)

    @cached_property
    def fitted(self) -> Board:
        """The board without the keys that this chip has no use for."""
        spec = self.chip.spec
        unused = [key for key in self.board if spec.parts and key not in spec.parts and key not in spec.demo]
        return self.board.changed(dict.fromkeys(unused)) if unused else self.board

    def at_corner(self, name: str, typical: float, *, against: bool = False) -> float:
        """A figure as this chip has it, by the datasheet's row that is nearest to `typical`.

        With `against`, the figure is low at the high corner, since that is its worse end.
        """
        rows = self.chip.spec.tolerances.get(name) if self.corner else None
        if not rows:
            return typical
        low, middle, high = min(rows, key=lambda row: abs(row[1] - typical))
        is_high = (self.corner < 0) if against else (self.corner > 0)
        return typical * (high if is_high else low) / middle

    def constant(self, name: str) -> float:
        return self.at_corner(name, self.chip.constants[name])

    def strap_for(self, field: Field) -> BoardStrap | None:
        for key, strap in self.chip.spec.straps.items():
            if strap.field == field.name:
                return BoardStrap(key, strap)
        return None

    def override(self, field: Field) -> str:
        """Say what overrides a setting at present, or nothing."""
        rule = field.overridden_by
        if rule and self.codes.get(rule.field) == rule.when:
            return f"{rule.field} is {rule.when}, so the chip uses {field.text(rule.code)}"
        found = self.strap_for(field)
        if found and field.is_setting and self.board.number(found.key) is not None:
            return f"the {found.strap.pin} pin has a resistor ({found.key}), which takes priority"
        return ""

    def code(self, role: str) -> int | None:
        """The code in effect for a role."""
        field = self.chip.role(role)
        if field is None:
            return None
        rule = field.overridden_by
        if rule and self.codes.get(rule.field) == rule.when:
            return rule.code
        found = self.strap_for(field)
        # A chip that reports its straps knows better than the board's description.
        if found and found.key in self.board and (field.is_setting or field.name not in self.codes):
            option = strap_option(found.strap, self.board.number(found.key))
            # A resistor that selects nothing gives a read-out the strap's fallback, and leaves a setting to its
            # register.
            if option or not field.is_setting:
                return option.code if option else found.strap.fallback
        return self.codes.get(field.name)

    def means(self, role: str) -> str:
        field = self.chip.role(role)
        code = self.code(role)
        return "" if field is None or code is None else field.means(code)

    def value(self, role: str) -> float | None:
        """The physical value of a role's field, or else the chip's constant of that name."""
        field = self.chip.role(role)
        code = self.code(role)
        value = None if field is None or code is None else field.value(code)
        return self.chip.constants.get(role) if value is None else value

    def figure(self, role: str) -> float:
        """Like `value`, for a figure that the chip's family always has."""
        return self.value(role) or 0.0

    def address(self) -> int | None:
        """The base address that the board's pins select."""
        bus = self.chip.spec.bus
        if bus is None:
            return None
        for key, strap in self.chip.spec.straps.items():
            if key in self.board and any(option.address for option in strap.options):
                option = strap_option(strap, self.board.number(key))
                return option.address if option and option.address else bus.addresses[0]
        if "address_pin" in self.board and "address_pin" in self.chip.spec.parts:
            return bus.addresses[-1 if self.board.choice("address_pin") == "high" else 0]
        return None
