"""The writes that bring a chip to a profile's settings, which every export starts from."""

from dataclasses import dataclass
from functools import cached_property

from backlit.bus.changes import write_steps
from backlit.bus.judgement import Refused, judge_start_up
from backlit.profiles.profile import Profile
from devices.description.model import Register
from devices.description.schema import ByteOrder
from devices.design.concern import Concern
from devices.physics.effective import Setup
from support.spreadsheet import Cell, to_csv


@dataclass(frozen=True)
class InitWrite:
    register: Register
    word: int
    page: int
    """The high byte of the register's address, which is added to the chip's I2C address."""
    data: bytes
    """The register byte and its value, in wire order."""


@dataclass(frozen=True)
class Export:
    profile: Profile
    source: str
    """The profile's name. It is the user's text."""
    address: int | None = None
    """The I2C address that the user gave, if any."""
    allows_risk: bool = False

    @property
    def setup(self) -> Setup:
        return Setup.over_defaults(self.profile.chip, self.profile.fields, self.profile.board)

    @property
    def base_address(self) -> int:
        return self.address or self.setup.address() or self.profile.chip.bus.addresses[0]

    @property
    def byte_order(self) -> ByteOrder:
        return self.profile.byte_order or self.profile.chip.bus.byte_order

    @property
    def _first_byte(self) -> str:
        return "high" if self.byte_order == "big" else "low"

    @cached_property
    def concerns(self) -> list[Concern]:
        return judge_start_up(self.profile.chip, self.setup.codes, self.profile.board)

    def check_harm(self) -> None:
        """For the formats that end up in a chip. A report may describe any design."""
        harms = [concern for concern in self.concerns if concern.kind == "harm"]
        if harms and not self.allows_risk:
            raise Refused(harms, "Nothing was exported.")

    def writes(self) -> list[InitWrite]:
        chip = self.profile.chip
        self.check_harm()
        writes = []
        made = dict(chip.defaults)
        for register, step in write_steps(chip, self.setup.codes, chip.defaults):
            made |= step
            word = register.word_to_write(register.reset, made)
            data = bytes([register.address & 0xFF]) + word.to_bytes(register.bits // 8, self.byte_order)
            writes.append(InitWrite(register, word, register.address >> 8, data))
        return writes

    def remarks(self, *, on_byte_order: bool = True) -> list[str]:
        chip = self.profile.chip
        given = self.profile.fields
        remarks = []
        if left_out := len(chip.settings) - len(given):
            remarks.append(
                f"The profile leaves out {left_out} of {len(chip.settings)} fields; "
                "they take the datasheet's reset values."
            )
        is_assumed = self.profile.byte_order is None and chip.is_assumed("byte_order") and chip.spec.bus
        if on_byte_order and self.profile.byte_order:
            remarks.append(f"The {self._first_byte} byte goes first, as found on a real part.")
        elif on_byte_order and is_assumed:
            remarks.append(f"That the {self._first_byte} byte goes first is assumed; backlit doctor can check it.")
        return remarks + [f"Warning: {concern.warning}" for concern in self.concerns]


def csv_export(export: Export) -> str:
    chip = export.profile.chip
    given = export.profile.fields
    chip.check_has_bus()
    export.check_harm()
    header = ["register", "address", "field", "bits", "code", "write_code", "value", "origin"]
    rows: list[list[Cell]] = []
    for field in chip.settings:
        code = given.get(field.name, field.reset)
        origin = "profile" if field.name in given else "datasheet reset value"
        place = chip.register_of(field).name, chip.address_text(field.address), field.name, f"[{field.bits}]"
        rows.append([*place, code, field.write_code(code), field.text(code), origin])
    return to_csv([header, *rows])
