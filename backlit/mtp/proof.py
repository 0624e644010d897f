"""The final proof of MTP: a power cycle, and a comparison of what the chip has loaded with the target."""

from collections.abc import Callable
from dataclasses import replace

from backlit.bus.connection import Connection
from backlit.bus.power import NotSwitched, PowerCommands, can_switch, check_switchable, parse_commands
from backlit.mtp.plan import Plan, checksum_of, describe_faults, has_checksum_fault
from backlit.mtp.result import Attempt, MtpResult, Outcome, can_be_proved
from backlit.mtp.stored import is_reading_mtp, marked_until_reset, read_stored
from backlit.mtp.verify import match, mismatches
from support.errors import BacklitError, InputError
from support.interrupts import held_interrupts

_BY_HAND = "Backlit did not see that power cycle, and takes your word for it."


def commands_for_proof(
    connection: Connection, is_wanted: bool, off: str | None, on: str | None
) -> PowerCommands | None:
    """Check that a proof which is asked for can be made, before a write cycle is spent."""
    commands = parse_commands(off, on)
    if commands and not is_wanted:
        raise InputError(
            "The off and on commands are for a power cycle, and none is asked for.",
            "Add --power-cycle (in a script, power_cycle=True).",
        )
    if is_wanted:
        check_switchable(connection.transport, commands)
    return commands


def is_worth_a_cycle(result: MtpResult) -> bool:
    """For a proof that the user has asked for, which is made of a board that held the target already too."""
    return result.passed or can_be_proved(result)


def prove(
    connection: Connection,
    plan: Plan,
    before: MtpResult,
    serial: str,
    commands: PowerCommands | None = None,
    cycle_by_hand: Callable[[], object] = lambda: None,
) -> MtpResult:
    """Prove the result `before`, and log that. With neither commands nor an EN pin, the user does the switching."""
    attempt = Attempt(connection, serial, plan=plan)
    if can_switch(connection.transport, commands):
        with held_interrupts() as interrupts, connection.turns:  # or the board could be left off
            result = _record(attempt, cycle_and_compare(attempt, plan, before, commands))
            interrupts.clear()  # what is left to do is short, and the caller must get the result
        return result
    cycle_by_hand()
    connection.identified = False
    with attempt.logged_if_aborted(), connection.turns:
        result = _compare(attempt, plan, before)
    return _record(attempt, replace(result, message=f"{result.message} {_BY_HAND}") if result.passed else result)


def _record(attempt: Attempt, result: MtpResult) -> MtpResult:
    """The programming has its own line in the log already, so this one is a verification."""
    as_logged = replace(result, outcome="verified") if result.passed else result
    recorded = attempt.record(as_logged)
    return result if recorded is as_logged else recorded


def cycle_and_compare(attempt: Attempt, plan: Plan, before: MtpResult, commands: PowerCommands | None) -> MtpResult:
    """In a turn. Trouble is a result, and the caller logs it."""
    try:
        _cycle_and_see_the_reset(attempt.connection, commands)
        return _compare(attempt, plan, before)
    except BacklitError as error:
        message = f"The power cycle gave no proof. {error} Before it: {before.message}"
        return MtpResult("unknown", message, backup=before.backup, awaits_power_cycle=True)


def _cycle_and_see_the_reset(connection: Connection, commands: PowerCommands | None) -> None:
    """Silence alone may be a bus that was cut, and the live registers hold the target already."""
    with marked_until_reset(connection):
        connection.switch_power("cycle", commands)
        if is_reading_mtp(connection):
            raise NotSwitched(
                "The chip fell silent, but was not reset.",
                "Check that the switch cuts the chip's own supply or EN, and not only its bus.",
            )


def _compare(attempt: Attempt, plan: Plan, before: MtpResult) -> MtpResult:
    """Both what the chip has loaded and what MTP holds must be the target."""
    chip = plan.chip
    words = attempt.connection.read_all()
    stored = chip.settings_in(read_stored(attempt.connection))
    attempt.held = checksum_of(stored)
    wrong = mismatches(plan, chip.settings_in(words)) or mismatches(plan, stored)
    if wrong or has_checksum_fault(chip, words):
        trouble = "holds other values than the target" if wrong else "reports an MTP checksum fault"
        message = f"After the power cycle, the chip {trouble}. Before it: {before.message}"
        return MtpResult("failed", message, wrong, before.backup)
    plan = replace(plan, faults=before.faults or plan.faults).with_faults_in(words)
    if plan.is_of_live_registers and not plan.is_needed:
        return before if before.passed and plan.faults == before.faults else match(plan)
    proof = "After the power cycle, the live registers hold the target."
    if before.passed:
        new_faults = [title for title in plan.faults if title not in before.faults]
        message = f"{before.message} {proof} {describe_faults(new_faults) if new_faults else ''}".strip()
        return MtpResult(before.outcome, message, backup=before.backup, faults=plan.faults)
    # What left the result open no longer holds, so it is not repeated.
    outcome: Outcome = "programmed" if before.backup else "verified"
    message = f"{proof} It is image {plan.checksum}.{plan.beware}"
    return MtpResult(outcome, message, backup=before.backup, faults=plan.faults)
