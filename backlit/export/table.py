"""The writes that bring a chip to a profile's settings, which every export starts from."""

from dataclasses import dataclass

from backlit.bus.changes import hazard, write_order
from backlit.profiles.profile import Profile
from devices.description.model import Register
from devices.physics.effective import Setup
from support.spreadsheet import to_csv


@dataclass(frozen=True)
class InitWrite:
    register: Register
    word: int
    page: int
    data: bytes
    """The register byte and its value, in wire order."""


@dataclass(frozen=True)
class Export:
    profile: Profile
    source: str
    """The profile's name. It is the user's text."""
    address: int | None = None

    @property
    def setup(self) -> Setup:
        return Setup.over_defaults(self.profile.chip, self.profile.fields, self.profile.board)

    @property
    def base_address(self) -> int:
        return self.address or self.setup.address() or self.profile.chip.bus.addresses[0]

    def writes(self) -> list[InitWrite]:
        chip, codes = self.profile.chip, self.setup.codes
        order = chip.bus.byte_order
        words = [
            (register, register.word_to_write(register.reset, codes))
            for register in write_order(chip, codes, chip.defaults)
        ]
        return [
            InitWrite(r, word, r.address >> 8, bytes([r.address & 0xFF]) + word.to_bytes(r.bits // 8, order))
            for r, word in words
        ]

    def remarks(self) -> list[str]:
        chip, given = self.profile.chip, self.profile.fields
        left_out = len(chip.settings) - len(given)
        remarks = [
            f"The profile leaves out {left_out} of {len(chip.settings)} fields; they take the datasheet's reset values."
        ] * bool(left_out)
        return remarks + [
            f"Warning: {reason}" for name, code in given.items() if (reason := hazard(chip.fields[name], code))
        ]


def csv_export(export: Export) -> str:
    chip, given = export.profile.chip, export.profile.fields
    _ = chip.bus
    header = ["register", "address", "field", "bits", "code", "write_code", "value", "origin"]
    rows = [
        [
            chip.register_of(f).name,
            chip.address_text(f.address),
            f.name,
            f"[{f.bits}]",
            code,
            f.write_code(code),
            f.text(code),
            "profile" if f.name in given else "datasheet reset value",
        ]
        for f in chip.settings
        for code in [given.get(f.name, f.reset)]
    ]
    return to_csv([header, *rows])
