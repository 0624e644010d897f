"""Read what MTP holds."""

import contextlib
from collections.abc import Iterator

from backlit.bus.connection import Connection
from backlit.bus.gate import send_command
from backlit.bus.identity import WrongPart, identify
from devices.description.model import Chip
from devices.description.schema import Mtp
from support.errors import BacklitError, BusError, ChipError, InputError
from support.interrupts import held_interrupts


def mtp_of(chip: Chip) -> Mtp:
    if chip.spec.mtp is None:
        raise InputError(
            f"The {chip.name} has no MTP.",
            "Its settings must be written at every start; `backlit export` makes the table.",
        )
    return chip.spec.mtp


def read_stored(connection: Connection) -> dict[int, int]:
    """The stored word of every register that holds settings. The chip is always put back to its live registers."""
    chip = connection.chip
    link = connection.link
    mtp = mtp_of(connection.chip)
    with connection.turns, held_interrupts(), connection.turns.for_mtp(), connection.guarded():
        connection.ensure_identified()
        _check_part(connection)
        try:
            send_command(link, mtp.read)
            connection.clock.sleep(mtp.read_time)
            words = link.read_many(chip.registers_of(chip.settings))
            in_mode = is_reading_mtp(connection)
        finally:
            _leave_read_mode(connection)
        identify(link)  # a line that stuck meanwhile would have given zeros
        if not in_mode:
            raise ChipError(
                "The chip did not stay in MTP-read mode, so what was read may be its live registers.",
                "Check its supply, and try again.",
            )
    return words


@contextlib.contextmanager
def marked_until_reset(connection: Connection) -> Iterator[None]:
    """Put the chip in MTP-read mode, which changes no setting and which a reset ends. Trouble puts it back."""
    mtp = mtp_of(connection.chip)
    with connection.turns.for_mtp(), connection.guarded():
        connection.ensure_identified()
        _check_part(connection)
        try:
            send_command(connection.link, mtp.read)
            connection.clock.sleep(mtp.read_time)
            if not is_reading_mtp(connection):
                raise ChipError("The chip does not enter MTP-read mode.", "Check its supply, and try again.")
            yield
        except BacklitError:
            with contextlib.suppress(BacklitError):  # it may be off, and otherwise the next reader does it
                _check_part(connection)
                _leave_read_mode(connection)
            raise


def _check_part(connection: Connection) -> None:
    try:
        identify(connection.link)
    except WrongPart as error:
        raise ChipError(error.cause, f"{error.remedy} No override sends MTP commands to an unknown part.") from None


def is_reading_mtp(connection: Connection) -> bool:
    """Either sign will do, since the datasheet does not say whether the mode bit itself comes from MTP."""
    if connection.is_in_mtp_read_mode():
        return True
    chip = connection.chip
    state = connection.chip.role("state")
    return state is not None and state.is_reserved(state.extract(connection.link.read(chip.register_of(state))))


def _leave_read_mode(connection: Connection) -> None:
    """Unlike the program command this may be repeated. If it never gets through, the next reader does it."""
    for tries_left in reversed(range(3)):
        try:
            connection.leave_mtp_read_mode()
            return
        except (BusError, ChipError):
            if not tries_left:
                raise
