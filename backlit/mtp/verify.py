"""Compare MTP with an image, and make sure that one board answered throughout."""

from dataclasses import replace
from typing import Literal

from backlit.bus.changes import differences
from backlit.bus.connection import Connection
from backlit.mtp.plan import Plan, check_has_settings, read_plan
from backlit.mtp.result import Attempt, MtpResult, report_unfinished
from backlit.profiles.profile import Profile
from devices.description.model import Codes
from support.errors import ChipError


def mismatches(plan: Plan, found: Codes) -> tuple[str, ...]:
    changes = differences(plan.chip, plan.target, found)
    return tuple("{}: expected {}, found {}".format(change.field.name, *change.texts()) for change in changes)


def still_holds(connection: Connection, live: Codes) -> bool:
    """Whether the live registers are as before. Chips have no serial number, so this is what shows a swap."""
    if connection.read_settings() != live:
        return False
    chip = connection.chip
    telling = [field for field in chip.settings if live[field.name] != field.reset]
    if not telling:
        return True
    field = telling[0]
    with connection.guarded():  # the very last transfer is one that a blank board would answer otherwise
        word = connection.link.read(chip.register_of(field))
    return field.extract(word) == live[field.name]


def check_same_board(connection: Connection, live: Codes) -> None:
    if not still_holds(connection, live):
        raise ChipError("The chip changed while it was read: it was reset or swapped.", "Try again.")


def match(plan: Plan, outcome: Literal["verified", "unchanged"] = "verified") -> MtpResult:
    """The result for a chip whose MTP holds the target, saying what the target was."""
    if plan.is_of_live_registers:
        message = (
            "MTP matches the chip's own live registers. No image was compared, and a blank chip would match too, "
            "so this does not show that the board is programmed."
        )
    else:
        message = f"MTP matches {plan.description}."
    if outcome == "unchanged":
        message += " No write cycle was spent."
    return MtpResult(outcome, message + plan.beware, is_self_comparison=plan.is_of_live_registers, faults=plan.faults)


def verify(connection: Connection, profile: Profile | None, serial: str = "", name: str = "") -> MtpResult:
    """Compare MTP with a profile's fields, or without one with the live registers. `name` is the profile's."""
    return verify_attempt(Attempt(connection, serial), profile, name)


def verify_attempt(attempt: Attempt, profile: Profile | None, name: str) -> MtpResult:
    """The same, which leaves what was read in `attempt.plan`."""
    connection = attempt.connection
    check_has_settings(profile)
    report_unfinished(connection)
    with attempt.logged_if_aborted(), connection.turns:
        plan = read_plan(connection, connection.read_all(), profile, name)
        check_same_board(connection, plan.live)
    attempt.plan = replace(plan, caveat="")  # which is about programming
    if wrong := mismatches(plan, plan.stored):
        result = MtpResult("failed", f"MTP differs from {plan.description}.", wrong)
    elif plan.checksum_fault:
        result = MtpResult("failed", "The chip reports an MTP checksum fault. Program it again.")
    elif signs := [concern.text for concern in plan.concerns if concern.kind == "corrupt"]:
        result = MtpResult("failed", " ".join(signs))
    else:
        result = match(plan)
    return attempt.record(result)
