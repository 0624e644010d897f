"""The result of a link check: its lines, its verdict, and what the chip's registers showed."""

import textwrap
from dataclasses import dataclass, field
from typing import Literal

from backlit.bus.changes import differences
from backlit.health.diagnosis import shows_stored_values
from backlit.system.checks import SystemCheck
from backlit.system.soak import Soak, constant_registers
from devices.description.model import Chip, Register, Words

Verdict = Literal["sound", "adapter", "wiring", "board", "unknown"]
_CONCLUSIONS: dict[Verdict, str] = {
    "sound": "The link made no error. Writes were not tried.",
    "adapter": "The trouble is in the adapter, or on the way to it. That says nothing against the board.",
    "wiring": "The trouble is on the I2C lines. Mend that before judging the board.",
    "board": "The link made no error, so the trouble is on the board.",
    "unknown": "These reads cannot tell a bad cable from a bad board.",
}


@dataclass
class LinkReport:
    checks: list[SystemCheck] = field(default_factory=list)
    verdict: Verdict = "unknown"
    soak: Soak = field(default_factory=Soak)
    words: Words = field(default_factory=dict)

    def add(self, name: str, detail: str, known: bool = True) -> None:
        self.checks.append(SystemCheck(name, True, detail, known=known))

    def blame(self, verdict: Verdict, name: str, detail: str, fix: str) -> None:
        """The first problem gives the verdict, since the steps go from this computer toward the chip."""
        if all(check.ok for check in self.checks):
            self.verdict = verdict
        self.checks.append(SystemCheck(name, False, detail, fix))

    def concluded(self) -> "LinkReport":
        self.checks.append(SystemCheck("Verdict", self.verdict == "sound", _CONCLUSIONS[self.verdict]))
        return self


def describe_registers(report: LinkReport, chip: Chip, is_trusted: bool) -> None:
    words = report.words
    if shows_stored_values(chip, words):
        report.add("MTP-read mode", "it is on, so what follows is MTP's content; connecting ends it", known=False)
    constant = constant_registers(chip)
    differing = [register for register in constant if words[register.address] != register.reset]
    lines = [f"{len(differing)} of {len(constant)} constant registers differ from the datasheet's"]
    lines += [_against_reset(chip, register, words[register.address]) for register in differing]
    if differing:
        lines.append("That is to be expected where software, MTP or a strap has set them.")
    report.add("Reset values", "\n".join(lines), is_trusted)
    listing = " ".join(f"{chip.address_text(at)}={chip.registers[at].hex(word)}" for at, word in sorted(words.items()))
    report.add("Registers", "\n".join([f"{len(words)} were read", *textwrap.wrap(listing, 84)]), is_trusted)


def _against_reset(chip: Chip, register: Register, word: int) -> str:
    notes = [str(change) for change in differences(chip, chip.defaults, chip.settings_in({register.address: word}))]
    if other_bits := (word ^ register.reset) & ~register.mask_of("rw"):
        notes.append(f"bits {register.hex(other_bits)} are no settings")
    return f"{register.name} {register.hex(register.reset)} -> {register.hex(word)} ({'; '.join(notes)})"


def describe_faults(report: LinkReport, chip: Chip, is_trusted: bool) -> None:
    state = chip.state_in(report.words)
    faults = chip.faults_in(report.words)
    in_state = f"; the state is {state}" if state else ""
    if not is_trusted:
        report.add("Faults", "not judged, since the reads above cannot be trusted", known=False)
    elif faults:
        report.blame("board", "Faults", f"{', '.join(faults)}{in_state}", "`backlit faults` gives the likely causes.")
    elif any(fault.address not in report.words for fault in chip.fault_fields):
        report.add("Faults", "not read, since that would clear them; `backlit faults` does", known=False)
    elif chip.fault_fields:
        report.add("Faults", f"none is set{in_state}")
