"""Make a brightness step on a chip, and read its output registers while it slopes."""

import contextlib
from collections.abc import Callable, Iterator

from backlit.bus.buslog import Transfer
from backlit.bus.changes import Request
from backlit.bus.connection import Connection
from backlit.bus.gate import ChipChanged
from backlit.bus.judgement import dangers
from backlit.health.history import state_meaning
from devices.description.model import Codes
from devices.physics import circuit
from devices.physics.board import Board
from devices.physics.dimming import dimming_of
from devices.physics.effective import Setup
from support.errors import BacklitError, ChipError, InputError

_SAMPLES = 60


def why_no_step(setup: Setup) -> str:
    """The reason that a step cannot be run on this chip, or nothing."""
    if not all(setup.chip.role(role) for role in ("brightness", "pwm_out", "current_out")):
        return f"The {setup.chip.name} has no brightness register to step, or no outputs to read back."
    return "Direct PWM mode ignores the brightness register." if setup.means("dimming_mode") == "direct" else ""


def run_step(connection: Connection, start: float, end: float) -> list[tuple[float, float]]:
    """Returns seconds since the step, and the brightness read back. The brightness and its source are restored."""
    chip = connection.chip
    clock = connection.clock
    words = connection.read_all()
    setup = Setup(chip, chip.decode(words), Board())
    brightness, source, duty, level = (
        chip.role(r) for r in ("brightness", "brightness_source", "pwm_out", "current_out")
    )
    if why_no_step(setup) or not (brightness and duty and level):
        raise InputError(why_no_step(setup), "Use the preview instead.")
    if state_meaning(chip, chip.state_in(words)) not in ("normal", ""):
        raise InputError(f"The chip is in {chip.state_in(words)}, so its outputs are off.", "Light the panel first.")
    span = max(0.02, dimming_of(setup).slope_duration * 1.3)
    first = {brightness.name: round(start * brightness.maximum)}
    first |= {source.name: source.code_meaning("register") or 0} if source else {}
    # The state spares each read a look at MTP's mode bit. In the middle, it leaves the readings' mean time alone.
    outputs = [chip.register_of(field) for field in (duty, chip.role("state"), level) if field]
    points = []
    original = {name: setup.codes[name] for name in first}
    with _put_back(connection, original) as write:
        write(first)
        clock.sleep(span)
        began = write({brightness.name: round(end * brightness.maximum)})
        while (asked := clock.now()) - began <= span:
            words = connection.read(outputs)
            elapsed = (asked + clock.now()) / 2 - began
            share = (
                duty.extract(words[duty.address]) / duty.maximum * level.extract(words[level.address]) / level.maximum
            )
            points.append((elapsed, share / (circuit.current_scale(setup) or 1)))
            clock.sleep(span / _SAMPLES)
    return points


@contextlib.contextmanager
def _put_back(connection: Connection, original: Codes) -> Iterator[Callable[[Codes], float]]:
    """Gives a function that writes these settings. A chip that no longer holds what it wrote is left alone."""
    held = dict(original)

    def write(codes: Codes) -> float:
        request = Request(codes, only_changes=True, expected=dict(held), accepted=dangers(connection.chip, original))
        try:
            written_at = _write_and_time(connection, request)
        except ChipChanged:
            cause = f"{' or '.join(original)} changed during the step, so the step ended and nothing was put back."
            raise ChipError(cause, "Look at the brightness, and for a reset or another master.") from None
        except BacklitError:
            for name in codes:  # the chip may hold either value now
                held.pop(name, None)
            raise
        held.update(codes)
        return written_at

    try:
        yield write
    finally:
        write(original)


def _write_and_time(connection: Connection, request: Request) -> float:
    """The time of the write itself, without the checks before it and the read-back after it."""
    link = connection.link
    log = connection.link.log
    times = [connection.clock.now()]

    def note_time(transfer: Transfer) -> None:
        if transfer.kind == "write":
            times.append(transfer.time)
        if log:
            log(transfer)

    link.log = note_time
    try:
        connection.write(request)
    finally:
        link.log = log
    return times[-1]
