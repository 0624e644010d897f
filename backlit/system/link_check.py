"""Tell a bad cable from a bad board. It only reads, and never a register that reading clears.

It goes round Connection, which may write to leave MTP-read mode, and which stops at the first error.
"""

from collections.abc import Callable
from typing import TypeVar

from backlit.bus.addresses import check_address
from backlit.bus.allow import NOTHING, Allow
from backlit.bus.connection import Connection
from backlit.bus.fragile import FragilePart, refuse_fragile_part
from backlit.bus.identity import identify, shows_byte_order
from backlit.bus.link import Link
from backlit.bus.pages import check_pages
from backlit.bus.scanning import find_address
from backlit.bus.sharing.turns import Turns, open_shared
from backlit.system.link_report import LinkReport, Verdict, describe_faults, describe_registers
from backlit.system.soak import constant_registers, soak, telling_registers
from devices.description.model import Chip, Register
from support.clock import Clock
from support.errors import BusError, ChipError, NoAnswer
from transports.base import BusOptions, StuckLine, Transport
from transports.registry import scheme_of

_Result = TypeVar("_Result")
_TRIES = 6
_BATCHES = 10
_MEND_THE_WIRING = (
    "Shorten the wires, check the ground and the pull-ups, lower the clock, and keep the wires away from the inductor."
)


def check_bus(chip: Chip, bus: str, address: int | None = None, allow: Allow = NOTHING) -> LinkReport:
    """Open a bus, check it, and close it."""
    chip.check_has_bus()
    if address is not None:
        check_address(chip, address)
    clock = Clock()
    try:
        transport, turns = open_shared(bus, BusOptions(allow.driver, chip, clock))
    except BusError as error:
        report = LinkReport()
        report.blame(_culprit(error), "Bus", f"{bus}. {error.cause}", error.next_step)
        return report.concluded()
    try:
        return _check(transport, turns, chip, address, clock, allow)
    finally:
        transport.close()
        turns.close()


def check_connection(connection: Connection) -> LinkReport:
    """Check the bus that a connection has open."""
    transport = connection.transport
    batches = connection.transport.batches_reads
    # Batching that the connection gave up is turned on again, so that the check can test it.
    transport.batches_reads = batches or connection.gave_up_batching
    try:
        return _check(
            transport, connection.turns, connection.chip, connection.link.address, connection.clock, connection.allow
        )
    finally:
        transport.batches_reads = batches
        connection.identified = False  # the check may have met errors behind its back


def _check(
    transport: Transport, turns: Turns, chip: Chip, address: int | None, clock: Clock, allow: Allow
) -> LinkReport:
    examination = _Examination(turns)
    report = examination.report
    url = getattr(transport, "url", "")
    adapter = "a simulated board" if scheme_of(url) == "sim" else transport.adapter
    report.add("Bus", f"{url} ({adapter})" if adapter else url)
    try:
        if address is None:
            address = examination.retrying(lambda: find_address(transport, chip, clock))
        try:
            examination.run(Link(transport, chip, address, clock), allow.identity)
        except NoAnswer:
            with turns:
                check_pages(transport, chip, address)
            raise
    # Another chip is there, whose faults these reads would clear, so it is never tried again.
    except FragilePart as error:
        report.blame("unknown", "Identity", error.cause, error.next_step)
    except NoAnswer as error:
        report.blame("unknown", "Answer", error.cause, error.next_step)
    except StuckLine as error:
        report.blame("wiring", "Lines", error.cause, error.next_step)
    except BusError as error:
        report.blame("unknown", "Transfers", error.cause, error.next_step)
    return report.concluded()


def _culprit(error: BusError) -> Verdict:
    return "wiring" if isinstance(error, StuckLine) else "adapter"


class _Examination:
    def __init__(self, turns: Turns) -> None:
        self.report = LinkReport()
        self._turns = turns
        self._passing_failures = 0
        """Steps that failed, and then worked."""

    def retrying(self, step: Callable[[], _Result]) -> _Result:
        """A poor link is what is being looked for, so one error must not end the check."""
        failed = 0
        while True:
            try:
                with self._turns:
                    result = step()
            except (NoAnswer, StuckLine, ChipError) as error:
                failed += 1
                if failed == _TRIES or isinstance(error, FragilePart):
                    raise
            else:
                self._passing_failures += failed
                return result

    def run(self, link: Link, reads_any_part: bool) -> None:
        report = self.report
        mismatch = self._identify(link)
        if mismatch and not reads_any_part:  # another part's registers may not be harmless to read
            registers = [r for name in link.chip.spec.identity if (r := link.chip.register_named(name))]
            self._soak(link, [register for register in registers if register in constant_registers(link.chip)])
        else:
            # A soak reads the constant registers with the most edges many times, and counts the errors.
            self._soak(link, telling_registers(link.chip))
        if mismatch:
            report.blame("board" if report.soak.reads else "unknown", "Identity", mismatch.cause, mismatch.next_step)
        if (mismatch and not reads_any_part) or report.soak.failures:
            return
        self._compare_batches(link)
        report.words = {register.address: self._read(link, register) for register in link.chip.harmless_registers}
        if not mismatch:
            self._identify_again(link)
        if self._passing_failures and not report.soak.errors:
            report.blame(
                "wiring", "Other reads", f"{self._passing_failures} failed, and then worked.", _MEND_THE_WIRING
            )
        is_trusted = all(check.ok for check in report.checks)
        if is_trusted and report.soak.reads:
            report.verdict = "sound"
        describe_registers(report, link.chip, is_trusted)
        describe_faults(report, link.chip, is_trusted)

    def _read(self, link: Link, register: Register) -> int:
        return self.retrying(lambda: link.read(register))

    def _identify(self, link: Link) -> ChipError | None:
        chip = link.chip
        report = self.report
        self.retrying(lambda: refuse_fragile_part(link))
        try:
            link.byte_order = self.retrying(lambda: identify(link))
        except ChipError as error:
            return error
        if chip.spec.identity:
            report.add("Identity", f"the part at 0x{link.address:02X} fits the {chip.name}'s descriptor")
        else:
            report.add("Identity", f"a part answers at 0x{link.address:02X}; its descriptor has no check", known=False)
        order = f"{'low' if link.byte_order == 'little' else 'high'} byte first"
        if chip.bus.register_bits == 8:
            report.add("Byte order", "none, since the registers are single bytes")
        elif not self.retrying(lambda: shows_byte_order(link)):
            report.add("Byte order", f"taken as {order}; these registers read as well either way", known=False)
        elif link.byte_order == chip.bus.byte_order:
            report.add("Byte order", f"{order}, as the descriptor says")
        else:
            report.add("Byte order", f"{order}, which is NOT what the descriptor says; Backlit follows the part")
        return None

    def _identify_again(self, link: Link) -> None:
        """A line that has stuck since would make the registers read as free of faults."""
        try:
            self.retrying(lambda: identify(link))
        except ChipError as error:
            self.report.blame("unknown", "Identity at the end", error.cause, "Run the check again.")

    def _soak(self, link: Link, registers: list[Register]) -> None:
        report = self.report
        if not registers:
            report.add("Reads", "the descriptor has no constant register to compare", known=False)
            return
        result = report.soak = soak(link, self._turns, registers)
        counts = f"{result.errors} errors in {result.reads} reads ({result.errors / result.reads:.1%})"
        if result.errors:
            counts += f": {result.unanswered} unanswered, {result.wrong} wrong, {len(result.failures)} adapter failures"
        summary = f"{counts}; {result.reads_a_second:.0f} reads a second"
        if result.failures:
            failure = result.failures[0]
            report.blame(_culprit(failure), "Reads", f"{summary}. {failure.cause}", failure.next_step)
        elif result.is_absence and not result.wrong:
            fix = "Watch the chip's supply and EN on a scope, and press on the connectors."
            report.blame("unknown", "Reads", f"{summary}. The chip was gone for a stretch of time.", fix)
        elif result.errors:
            report.blame("wiring", "Reads", summary, _MEND_THE_WIRING)
        else:
            report.add("Reads", summary)
        if result.changed:
            names = ", ".join(register.name for register in result.changed)
            fix = "Look for other software that writes to the chip, or for a dip in its supply that resets it."
            report.blame("unknown", "Steadiness", f"{names} took a new value during the check.", fix)

    def _compare_batches(self, link: Link) -> None:
        report = self.report
        registers = telling_registers(link.chip)
        if not link.transport.batches_reads or len(registers) < 2:
            report.add("Batching", "not in use on this bus")
            return
        if report.soak.errors:
            report.add("Batching", "not compared, since single reads already fail", known=False)
            return
        differing = 0
        for _ in range(_BATCHES):
            with self._turns:
                single = {register.address: self._read(link, register) for register in registers}
                try:
                    differing += link.read_many(registers) != single
                except NoAnswer:
                    differing += 1
        if differing:
            fix = "Backlit stops batching when it sees this at connect; on an FTDI adapter, batch=off makes sure."
            report.blame("adapter", "Batching", f"{differing} of {_BATCHES} batches differ from single reads.", fix)
        else:
            report.add("Batching", f"{_BATCHES} batches agree with single reads")
