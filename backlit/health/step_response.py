"""Make a brightness step on a chip, and read its output registers while it slopes."""

from backlit.bus.buslog import Transfer
from backlit.bus.connection import Connection
from backlit.health.history import state_meaning
from devices.physics import circuit
from devices.physics.board import Board
from devices.physics.dimming import dimming_of
from devices.physics.effective import Setup
from support.errors import InputError

_SAMPLES = 60


def why_no_step(setup: Setup) -> str:
    """The reason that a step cannot be run on this chip, or nothing."""
    if not all(setup.chip.role(role) for role in ("brightness", "pwm_out", "current_out")):
        return f"The {setup.chip.name} has no brightness register to step, or no outputs to read back."
    return "Direct PWM mode ignores the brightness register." if setup.means("dimming_mode") == "direct" else ""


def run_step(connection: Connection, start: float, end: float) -> list[tuple[float, float]]:
    """Returns seconds since the step, and the brightness read back. The brightness and its source are restored."""
    chip, clock, words = connection.chip, connection.clock, connection.read_all()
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
    outputs, points = chip.registers_of([duty, level]), []
    try:
        connection.set(first, only_changes=True)
        clock.sleep(span)
        began = _write_and_time(connection, {brightness.name: round(end * brightness.maximum)})
        while (asked := clock.now()) - began <= span:
            words = connection.read(outputs)
            elapsed = (asked + clock.now()) / 2 - began
            share = (
                duty.extract(words[duty.address]) / duty.maximum * level.extract(words[level.address]) / level.maximum
            )
            points.append((elapsed, share / (circuit.current_scale(setup) or 1)))
            clock.sleep(span / _SAMPLES)
    finally:
        connection.set({name: setup.codes[name] for name in first}, force=True, only_changes=True)
    return points


def _write_and_time(connection: Connection, codes: dict[str, int]) -> float:
    """The time of the write itself, without the checks before it and the read-back after it."""
    link, log, times = connection.link, connection.link.log, [connection.clock.now()]

    def note_time(transfer: Transfer) -> None:
        if transfer.kind == "write":
            times.append(transfer.time)
        if log:
            log(transfer)

    link.log = note_time
    try:
        connection.set(codes)
    finally:
        link.log = log
    return times[-1]
