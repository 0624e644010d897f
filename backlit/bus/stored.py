"""Read what MTP holds."""

from backlit.bus.connection import Connection
from backlit.bus.identity import identify
from devices.description.model import Chip
from devices.description.schema import Mtp
from support.errors import BusError, ChipError, InputError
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
    chip, link, mtp = connection.chip, connection.link, mtp_of(connection.chip)
    mode = chip.fields[mtp.read]
    control = chip.register_of(mode)
    with connection.turn(), held_interrupts(), connection.turns.for_mtp(), connection.guarded():
        connection.ensure_identified()
        identify(link)  # not even --force sends MTP commands to an unknown part
        try:
            link.write(control, mode.mask)
            connection.clock.sleep(mtp.read_time)
            words = link.read_many(chip.registers_of(chip.settings))
            in_mode = _is_reading_mtp(connection)
        finally:
            _leave_read_mode(connection)
        identify(link)  # a line that stuck meanwhile would have given zeros
        if not in_mode:
            raise ChipError(
                "The chip did not stay in MTP-read mode, so what was read may be its live registers.",
                "Check its supply, and try again.",
            )
    return words


def _is_reading_mtp(connection: Connection) -> bool:
    """Either sign will do, since the datasheet does not say whether the mode bit itself comes from MTP."""
    chip, link = connection.chip, connection.link
    mode, state = chip.fields[mtp_of(chip).read], chip.role("state")
    if link.read(chip.register_of(mode)) & mode.mask:
        return True
    return state is not None and state.is_reserved(state.extract(link.read(chip.register_of(state))))


def _leave_read_mode(connection: Connection) -> None:
    """Unlike the program command this may be repeated. If it never gets through, the next connection does it."""
    chip, link = connection.chip, connection.link
    mode = chip.fields[mtp_of(chip).read]
    for tries_left in (2, 1, 0):
        try:
            link.write(chip.register_of(mode), 0)
            if not link.read(chip.register_of(mode)) & mode.mask:
                return
        except BusError:
            if not tries_left:
                raise
    raise ChipError("The chip stays in MTP-read mode.", "Power-cycle the board.")
