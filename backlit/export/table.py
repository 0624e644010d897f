"""The writes that bring a chip to a profile's settings, which every export starts from."""

from dataclasses import dataclass

from backlit.bus.changes import hazard, write_steps
from backlit.bus.hazards import Harmful, harms_of_profile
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
    force: bool = False

    @property
    def setup(self) -> Setup:
        return Setup.over_defaults(self.profile.chip, self.profile.fields, self.profile.board)

    @property
    def base_address(self) -> int:
        return self.address or self.setup.address() or self.profile.chip.bus.addresses[0]

    def check_harm(self) -> None:
        """For the formats that end up in a chip. A report may describe any design."""
        setup = self.setup
        reasons = harms_of_profile(setup.chip, setup.codes, setup.board).by_settings
        if reasons and not self.force:
            raise Harmful(reasons, "Nothing was exported.")

    def writes(self) -> list[InitWrite]:
        chip = self.profile.chip
        order = chip.bus.byte_order
        self.check_harm()
        writes, made = [], dict(chip.defaults)
        for register, step in write_steps(chip, self.setup.codes, chip.defaults):
            made |= step
            word = register.word_to_write(register.reset, made)
            data = bytes([register.address & 0xFF]) + word.to_bytes(register.bits // 8, order)
            writes.append(InitWrite(register, word, register.address >> 8, data))
        return writes

    def remarks(self) -> list[str]:
        chip, given, setup = self.profile.chip, self.profile.fields, self.setup
        remarks = []
        if left_out := len(chip.settings) - len(given):
            remarks.append(
                f"The profile leaves out {left_out} of {len(chip.settings)} fields; "
                "they take the datasheet's reset values."
            )
        dangers = [reason for name, code in given.items() if (reason := hazard(chip.fields[name], code))]
        harms = harms_of_profile(chip, setup.codes, setup.board)
        return remarks + [f"Warning: {reason}" for reason in (*dangers, *harms.by_settings, *harms.by_parts)]


def csv_export(export: Export) -> str:
    chip, given = export.profile.chip, export.profile.fields
    _ = chip.bus
    export.check_harm()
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
