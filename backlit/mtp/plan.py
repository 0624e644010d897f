"""Check the chip, and work out exactly what programming would store."""

import hashlib
from dataclasses import dataclass

from backlit.bus.changes import Change, differences, hazard
from backlit.bus.connection import Connection
from backlit.bus.hazards import harms_of_profile
from backlit.bus.stored import mtp_of, read_stored
from backlit.health.history import state_meaning
from backlit.profiles.profile import Profile
from devices.description.model import Chip, Codes, Words
from devices.design.rules.leds import strings_agree
from devices.physics import circuit
from devices.physics.board import Board
from devices.physics.effective import Setup
from support.errors import ChipError, InputError

LIVE = "the chip's own live registers"
"""The name of a target that is no image."""


def checksum_of(codes: Codes) -> str:
    """The first 16 hex digits of the SHA-256 of an image's sorted NAME=code lines."""
    image = "".join(f"{name}={code}\n" for name, code in sorted(codes.items()))
    return hashlib.sha256(image.encode()).hexdigest()[:16]


def image_name(profile: Profile | None, name: str) -> str:
    return (name or "the profile") if profile else LIVE


@dataclass(frozen=True)
class Plan:
    chip: Chip
    stored: Codes
    live: Codes
    target: Codes
    risks: tuple[str, ...]
    checksum_fault: bool
    """The chip reports its stored image as corrupt, so storing the same values again is worth a write cycle."""
    image_name: str = LIVE
    given: int = 0
    """How many settings the image names. The target takes the others from MTP."""
    hazards: tuple[str, ...] = ()
    """What would harm the board. Those that a setting causes are among the risks too."""
    caveat: str = ""
    refusal: str = ""
    """These two are the transport's word on programming through it."""
    contact: int = 0
    """The connection's count of lost contacts when the chip was read."""

    @property
    def description(self) -> str:
        """What the target is, and how much of MTP it speaks for."""
        if self.image_name == LIVE:
            return LIVE
        if self.given < len(self.target):
            return f"{self.image_name}, which gives {self.given} of the {len(self.target)} settings"
        return f"{self.image_name} (image {self.checksum})"

    @property
    def stored_changes(self) -> list[Change]:
        return differences(self.chip, self.stored, self.target)

    @property
    def live_changes(self) -> list[Change]:
        return differences(self.chip, self.live, self.target)

    @property
    def remarks(self) -> list[str]:
        """What to show beside the risks, though nobody need accept it."""
        return [text for text in (*self.hazards, self.caveat) if text and text not in self.risks]

    @property
    def risks_to_accept(self) -> tuple[str, ...]:
        """With nothing to write, only harm counts: a board is not passed for holding an image that damages it."""
        if self.is_needed:
            return self.risks
        return () if self.image_name == LIVE else tuple(risk for risk in self.risks if risk in self.hazards)

    @property
    def is_needed(self) -> bool:
        return self.stored != self.target or self.checksum_fault

    @property
    def checksum(self) -> str:
        return checksum_of(self.target)


def make_plan(connection: Connection, profile: Profile | None, board: Board | None = None, name: str = "") -> Plan:
    """A profile is laid over what MTP holds, so that leftovers in the live registers are not stored."""
    chip = connection.chip
    mtp_of(chip)
    check_has_settings(profile)
    with connection.turn():
        words = connection.read_all()
        contact = connection.contact
        check_fit(chip, words)
        stored_words, corrupt = read_stored(connection), has_checksum_fault(chip, words)
    live, stored = chip.settings_in(words), chip.settings_in(stored_words)
    target = {**stored, **profile.fields} if profile else live
    setup = Setup(chip, target, Board({**(board or {}), **(profile.board if profile else {})}))
    found = risks(setup) + _stray_reserved_bits(chip, words, stored_words) + bus_risks(connection)
    if corrupt and not (profile and profile.fields.keys() >= stored.keys()):
        found.append(
            "The stored image is corrupt, and the target takes values from it. Program a whole profile instead, "
            "such as the backup from before the failed attempt."
        )
    harms = harms_of_profile(chip, target, setup.board)
    return Plan(
        chip,
        stored,
        live,
        target,
        risks=tuple(found),
        checksum_fault=corrupt,
        image_name=image_name(profile, name),
        given=len(profile.fields if profile else live),
        hazards=(*harms.by_settings, *harms.by_parts),
        caveat=connection.transport.mtp_caveat,
        refusal=connection.transport.mtp_refusal,
        contact=contact,
    )


def bus_risks(connection: Connection) -> list[str]:
    """Why the command might go out twice, or the silence after it be broken."""
    return [risk for risk in (connection.transport.mtp_risk, connection.turns.problem) if risk]


def check_has_settings(profile: Profile | None) -> None:
    """An empty target would pass on any board."""
    if profile and not profile.fields:
        raise InputError("The target holds no settings.", "Name at least one under [fields], or choose another target.")


def _stray_reserved_bits(chip: Chip, live: Words, stored: Words) -> list[str]:
    """The command stores whole registers, while a plan and a backup know only fields."""
    names = [
        register.name
        for register in chip.registers_of(chip.settings)
        if (live[register.address] ^ stored[register.address])
        & (live[register.address] ^ register.reset)
        & register.reserved_mask
    ]
    if not names:
        return []
    return [
        f"Reserved bits of {', '.join(names)} were changed on the live chip and would be stored, beyond what a "
        "backup can restore. Power-cycle the board first."
    ]


def has_checksum_fault(chip: Chip, words: Words) -> bool:
    return bool(set(chip.faults_caused_by("memory-crc")) & set(chip.faults_in(words)))


def check_fit(chip: Chip, words: Words) -> None:
    """The chip cannot measure VIN for us, but in a steady state with no supply fault, VIN is high enough."""
    state = chip.state_in(words)
    phase = state_meaning(chip, state)
    faults = {name: chip.faults[name] for name in chip.faults_in(words)}
    next_step = "Mend the cause, clear the faults, and try again."
    if state is not None and phase not in ("normal", "standby", "latched"):
        raise ChipError(f"The chip is in {state}, which is no steady state to program in.", next_step)
    for name, fault in faults.items():
        unsteady = phase != "normal" and fault.reaction in ("standby", "recovery") and fault.cause != "memory-crc"
        if unsteady or fault.cause == "iset-short":  # a shorted ISET falsifies the current register
            raise ChipError(
                f"The chip is not fit for programming: {fault.title.lower()} ({name}). {fault.meaning}", next_step
            )


def risks(setup: Setup) -> list[str]:
    """Stored settings that would leave a board dark or in danger at every power-on."""
    chip, board = setup.chip, setup.board
    found = [reason for field in chip.settings if (reason := hazard(field, setup.codes[field.name]))]
    found += harms_of_profile(chip, setup.codes, board).by_settings

    def name(role: str) -> str:
        return chip.spec.roles[role]

    def changed(role: str) -> bool:
        field = chip.role(role)
        return field is not None and setup.code(role) != field.reset

    if setup.means("start") == "hold":
        found.append(f"{name('start')} would keep the chip in standby until a host starts it.")
    if setup.means("brightness_source") == "register" and setup.code("brightness") == 0:
        found.append(
            f"{name('brightness')} would be zero while {name('brightness_source')} is on the register: a dark panel."
        )
    if setup.code("current") == 0:
        found.append(f"{name('current')} would be zero: a dark panel.")
    if changed("input_fet") and "input_fet" not in board:
        found.append(
            f"{name('input_fet')} would leave its default, and the board's input_fet is not given to confirm it."
        )
    strings, fitted = setup.value("strings"), board.number("strings")
    if strings and fitted and not strings_agree(setup):
        tied = circuit.outputs_per_string(setup)
        wiring = f", each on {tied} outputs" if tied > 1 else ""
        found.append(f"{name('strings')} would be {strings:g} strings, but the board has {fitted:g}{wiring}.")
    levels, supply = circuit.uvlo_levels(setup), board.number("vin_min")
    if levels and supply and changed("uvlo") and levels[0] > supply:
        found.append(
            f"{name('uvlo')} would need {levels[0]:g} V to start, above the board's lowest supply of {supply:g} V."
        )
    return found
