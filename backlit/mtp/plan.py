"""Check the chip, and work out exactly what programming would store."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from backlit.bus.changes import Change, differences
from backlit.bus.connection import Connection
from backlit.bus.judgement import judge_image
from backlit.health.history import state_meaning
from backlit.mtp.stored import mtp_of, read_stored
from backlit.profiles.profile import Profile
from devices.description.model import Chip, Codes, Words
from devices.design.concern import Concern
from devices.physics.board import Board
from support.errors import ChipError, InputError
from transports.registry import scheme_of

_LIVE = "the chip's own live registers"
_RESTORE = "Program a whole profile instead, such as the backup from before the failed attempt."


def checksum_of(codes: Codes) -> str:
    """The first 16 hex digits of the SHA-256 of an image's sorted NAME=code lines."""
    image = "".join(f"{name}={code}\n" for name, code in sorted(codes.items()))
    return hashlib.sha256(image.encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Plan:
    chip: Chip
    stored: Codes
    live: Codes
    target: Codes
    """The settings in MTP, those in the working registers, and those that MTP is to hold."""
    checksum_fault: bool
    """The chip reports its stored image as corrupt, so storing the same values again is worth a write cycle."""
    image: str | None = None
    """The name of the target. None if that is no image, but the live registers."""
    given: int = 0
    """How many settings the image names. The target takes the others from MTP."""
    board: Board = field(default_factory=Board)
    concerns: tuple[Concern, ...] = ()
    """What stands against storing the target on that board, on this chip and through this bus."""
    caveat: str = ""
    refusal: str = ""
    """Both come from the transport. A caveat is only shown, while a refusal forbids programming through it."""
    contact: int = 0
    """The connection's count of lost contacts when the chip was read."""
    faults: tuple[str, ...] = ()
    """The titles of the faults that the board had then."""

    @property
    def is_of_live_registers(self) -> bool:
        return self.image is None

    @property
    def image_name(self) -> str:
        return self.image or _LIVE

    @property
    def description(self) -> str:
        """What the target is, and how much of MTP it speaks for."""
        if self.is_of_live_registers:
            return _LIVE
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
    def risks(self) -> tuple[Concern, ...]:
        """What must be accepted. Even with nothing to write, a board is not passed for harm or corruption."""
        if self.is_needed:
            return tuple(concern for concern in self.concerns if concern.is_risk)
        if self.is_of_live_registers:
            return ()
        return tuple(concern for concern in self.concerns if concern.kind in ("harm", "corrupt"))

    @property
    def beware(self) -> str:
        """What to add to a PASS, for a board with a fault, or an image that may not suit it."""
        # Those two kinds are about this bus and this one chip, not about the image.
        texts = [concern.text for concern in self.concerns if concern.kind not in ("bus", "chip")]
        if self.faults:
            texts.insert(0, describe_faults(self.faults))
        return f" Beware: {' '.join(texts)}" if texts else ""

    def with_faults_in(self, words: Words) -> "Plan":
        found = board_faults(self.chip, self.chip.faults_in(words))
        return replace(self, faults=tuple(dict.fromkeys(self.faults + found)))

    def is_covered_by(self, accepted: Collection[Concern]) -> bool:
        return all(risk in accepted for risk in self.risks)

    @property
    def remarks(self) -> list[str]:
        """What to show beside the risks, though nobody need accept it."""
        # The board is in danger, but not through these settings.
        standing_dangers = [concern.text for concern in self.concerns if not concern.is_risk]
        return [*standing_dangers, self.caveat] if self.caveat else standing_dangers

    @property
    def is_needed(self) -> bool:
        return self.stored != self.target or self.checksum_fault

    @property
    def checksum(self) -> str:
        return checksum_of(self.target)


def make_plan(connection: Connection, profile: Profile | None, name: str = "", board: Board | None = None) -> Plan:
    """Like `read_plan`, for a chip that must be fit for programming."""
    mtp_of(connection.chip)
    check_has_settings(profile)
    with connection.turns:
        words = connection.read_all()
        check_fit(connection.chip, words)
        return read_plan(connection, words, profile, name, board)


def read_plan(
    connection: Connection, words: Words, profile: Profile | None, name: str, board: Board | None = None
) -> Plan:
    """Read MTP, in the turn that has read the live `words`.

    A profile is laid over what MTP holds, so that leftovers in the live registers are not stored. It is judged on its
    own board over the connection's, or else on `board` alone.
    """
    chip = connection.chip
    contact = connection.contact
    stored_words = read_stored(connection)
    live = chip.settings_in(words)
    stored = chip.settings_in(stored_words)
    target = {**stored, **profile.fields} if profile else live
    if board is None:
        board = connection.board_to_protect(profile.board if profile else None)
    is_corrupt = has_checksum_fault(chip, words)
    concerns = [
        *_corruption(chip, stored, profile, is_corrupt),
        *judge_image(chip, target, board),
        *_stray_reserved_bits(chip, words, stored_words),
        *bus_risks(connection),
    ]
    return Plan(
        chip,
        stored,
        live,
        target,
        checksum_fault=is_corrupt,
        image=(name or "the profile") if profile else None,
        given=len(profile.fields if profile else live),
        board=board,
        concerns=tuple(concerns),
        caveat=caveat_of(connection),
        refusal=connection.transport.mtp_refusal,
        contact=contact,
        faults=board_faults(chip, chip.faults_in(words)),
    )


def board_faults(chip: Chip, names: Collection[str]) -> tuple[str, ...]:
    """The titles of those faults that matter. A checksum fault is MTP's own, and is judged with the image."""
    faults = [chip.faults[name] for name in names]
    serious = [fault for fault in faults if fault.severity != "note" and fault.cause != "memory-crc"]
    # The summary bit repeats what the others say.
    return tuple(fault.title for fault in serious if fault.cause != "led-any" or len(serious) == 1)


def describe_faults(titles: Collection[str]) -> str:
    return f"The board has reported a fault: {', '.join(titles)}."


def caveat_of(connection: Connection) -> str:
    may_have_a_driver = connection.allow.driver and scheme_of(connection.bus) in ("linux", "ssh", "adb")
    driver = "A kernel driver that owns the chip can break the silence that programming needs."
    return f"{connection.transport.mtp_caveat} {driver if may_have_a_driver else ''}".strip()


def bus_risks(connection: Connection) -> list[Concern]:
    return [Concern("bus", text) for text in (connection.transport.mtp_risk, connection.turns.problem) if text]


def check_has_settings(profile: Profile | None) -> None:
    """An empty target would pass on any board."""
    if profile and not profile.fields:
        raise InputError("The target holds no settings.", "Name at least one under [fields], or choose another target.")


def _corruption(chip: Chip, stored: Codes, profile: Profile | None, is_reported: bool) -> list[Concern]:
    """The chip's checksum fault can be cleared, so a reserved code that nobody asked for counts as a sign too."""
    kept = [name for name in stored if profile is None or name not in profile.fields]
    if is_reported and kept:
        return [Concern("corrupt", f"The stored image is corrupt, and the target takes values from it. {_RESTORE}")]
    reserved = ", ".join(name for name in kept if chip.fields[name].is_reserved(stored[name]))
    if profile and reserved:
        text = f"MTP may be corrupt: it holds a reserved code in {reserved}, which the image does not give. {_RESTORE}"
        return [Concern("corrupt", text)]
    return []


def _stray_reserved_bits(chip: Chip, live: Words, stored: Words) -> list[Concern]:
    """The command stores whole registers, while a plan and a backup know only fields."""
    names = []
    for register in chip.registers_of(chip.settings):
        word = live[register.address]
        differing_from_mtp = word ^ stored[register.address]
        differing_from_reset = word ^ register.reset
        if differing_from_mtp & differing_from_reset & register.reserved_mask:
            names.append(register.name)
    if not names:
        return []
    text = (
        f"Reserved bits of {', '.join(names)} were changed on the live chip and would be stored, beyond what a "
        "backup can restore. Power-cycle the board first."
    )
    return [Concern("chip", text)]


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
        # A fault that stops the chip is over if the chip runs. A checksum fault is what programming mends.
        unsteady = phase != "normal" and fault.reaction in ("standby", "recovery") and fault.cause != "memory-crc"
        if unsteady or fault.cause == "iset-short":  # a shorted ISET falsifies the current register
            raise ChipError(
                f"The chip is not fit for programming: {fault.title.lower()} ({name}). {fault.meaning}", next_step
            )
