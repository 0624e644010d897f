"""Make a brightness step on a chip, and read its output registers while it slopes."""

from backlit.bus.buslog import Transfer
from backlit.bus.connection import Connection
from backlit.bus.loan import Loan
from backlit.health.history import state_meaning
from devices.description.model import Codes
from devices.physics import circuit
from devices.physics.board import Board
from devices.physics.dimming_settings import dimming_of
from devices.physics.effective import Setup
from support.errors import InputError

_SAMPLES = 60
_SHORTEST_WATCH = 0.02
_WATCH_BEYOND_SLOPE = 1.3


def why_no_step(setup: Setup) -> str:
    """The reason that a step cannot be run on this chip, or nothing."""
    if not all(setup.chip.role(role) for role in ("brightness", "pwm_out", "current_out")):
        return f"The {setup.chip.name} has no brightness register to step, or no outputs to read back."
    return "Direct PWM mode ignores the brightness register." if setup.means("dimming_mode") == "direct" else ""


def run_step(connection: Connection, start: float, end: float) -> list[tuple[float, float]]:
    """Returns seconds since the step, and the brightness read back. The brightness and its source are restored.

    Brightness runs from 0 to 1.
    """
    chip = connection.chip
    words = connection.read_all()
    setup = Setup(chip, chip.decode(words), Board())
    if reason := why_no_step(setup):
        raise InputError(reason, "Use the preview instead.")
    state = chip.state_in(words)
    if state_meaning(chip, state) not in ("normal", ""):
        raise InputError(f"The chip is in {state}, so its outputs are off.", "Light the panel first.")
    brightness = chip.fields[chip.spec.roles["brightness"]]
    at_start = {brightness.name: round(start * brightness.maximum)}
    if source := chip.role("brightness_source"):
        at_start[source.name] = source.code_that_means("register") or 0
    duration = max(_SHORTEST_WATCH, dimming_of(setup).slope_duration * _WATCH_BEYOND_SLOPE)
    original = {name: setup.codes[name] for name in at_start}
    loan = Loan(connection, original, "step")
    try:
        loan.write(at_start)
        connection.clock.sleep(duration)
        began = _write_and_time(connection, loan, {brightness.name: round(end * brightness.maximum)})
        return _watch_outputs(connection, setup, began, duration)
    finally:
        loan.give_back()


def _watch_outputs(connection: Connection, setup: Setup, began: float, duration: float) -> list[tuple[float, float]]:
    chip = connection.chip
    clock = connection.clock
    duty = chip.fields[chip.spec.roles["pwm_out"]]
    level = chip.fields[chip.spec.roles["current_out"]]
    # A valid state shows that the values are live, not stored, which saves a read of MTP's mode bit. In the middle,
    # it leaves the readings' mean time alone.
    registers = [chip.register_of(field) for field in (duty, chip.role("state"), level) if field]
    full_scale = circuit.current_scale(setup) or 1
    points = []
    while (asked := clock.now()) - began <= duration:
        codes = chip.decode(connection.read(registers))
        elapsed = (asked + clock.now()) / 2 - began
        share = codes[duty.name] / duty.maximum * codes[level.name] / level.maximum
        points.append((elapsed, share / full_scale))
        clock.sleep(duration / _SAMPLES)
    return points


def _write_and_time(connection: Connection, loan: Loan, codes: Codes) -> float:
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
        loan.write(codes)
    finally:
        link.log = log
    return times[-1]
