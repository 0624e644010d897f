"""The watch command."""

import contextlib
from collections.abc import Generator
from dataclasses import replace
from pathlib import Path

from backlit.bus.buslog import clock_time
from backlit.health.account import account_of, fault_verdict
from backlit.health.history import History
from backlit.health.monitor import Poller, Sample
from backlit.health.readouts import Readout, readouts
from backlit.health.status import Status, status_of
from backlit.health.timeline.recording import Recording
from backlit.health.timeline.trigger import MOST_CAPTURES, Trigger, parse_conditions
from cli import options as opt
from cli.output import findings_json, print_findings, print_json, warn
from cli.parsing import argument, takes
from devices.physics.effective import Setup
from support.errors import InputError
from support.interrupts import ENDINGS, handling_interrupts

_RETRY_INTERVAL = 0.1
_QUIET_INTERVAL = 1.0


def _samples(poller: Poller, interval: float, count: int | None) -> Generator[Sample, None, None]:
    """Ctrl-C asks to stop after the poll in hand, whose faults would otherwise be lost."""
    clock = poller.connection.clock
    taken = 0
    stop: list[int] = []
    with handling_interrupts(lambda number, _: stop.append(number), ENDINGS):
        while not stop:
            sample = poller.poll()
            yield sample
            taken += 1
            if taken == count:
                return
            pause = max(interval, _RETRY_INTERVAL) if sample.error else interval
            # After a trigger the next poll is wanted at once.
            while not (stop or poller.is_wanted_now) and (left := sample.time + pause - clock.now()) > 0:
                clock.sleep(min(left, _RETRY_INTERVAL))


def _line(sample: Sample, history: History, shown: list[Readout]) -> str:
    if sample.error:
        return f"{clock_time(sample.time)}  stale"
    values = [f"{readout.label} {readout.text(sample.words)}" for readout in shown]
    verdict = fault_verdict(history)
    # The verdict "earlier" means that a fault was seen, and that reading it cleared it.
    faults = ", ".join(history.present) or ("none now" if verdict == "earlier" else verdict)
    return "  ".join(filter(None, [clock_time(sample.time), sample.state, *values, f"faults: {faults}"]))


@takes(
    argument(
        "--interval",
        metavar="SECONDS",
        type=float,
        default=0.5,
        help="Time between polls; 0 is as fast as the bus goes.",
    ),
    argument("--count", metavar="N", type=int, help="Stop after this many polls."),
    argument("--csv", metavar="FILE", type=Path, help="Record every poll."),
    argument("--trigger", metavar="WHEN", help="Keep the polls around a fault, a dropout, or a named fault or state."),
    argument("--before", metavar="SECONDS", type=float, default=10.0, help="How long before the trigger; 10."),
    argument("--after", metavar="SECONDS", type=float, default=5.0, help="How long after it; 5."),
    argument("--captures", metavar="FOLDER", type=Path, default=Path(), help="Where to keep them; here."),
    opt.BOARD_FILE,
    *opt.TARGET,
    opt.JSON,
)
def watch(
    interval: float,
    count: int | None,
    csv: Path | None,
    trigger: str | None,
    before: float,
    after: float,
    captures: Path,
    profile: Path | None,
    target: opt.Target,
    as_json: bool,
) -> int:
    """Poll until Ctrl-C, riding out power loss and unplugging."""
    _check_pace(interval, count)
    opt.check_output(csv, profile)
    chip = target.chip()
    conditions = parse_conditions(chip, trigger) if trigger is not None else []
    history = History(chip)
    polls = 0
    next_line = 0.0
    with target.connected(chip, profile) as connection, contextlib.ExitStack() as stack:
        board = connection.fitted_board
        setup = Setup(chip, {}, board)
        poller = Poller(connection)
        shown = readouts(setup)
        recording = None
        armed = None
        if conditions:
            armed = Trigger(setup, target.bus_url(), conditions, before, after, captures)
            stack.callback(armed.close)
        if csv:
            recording = stack.enter_context(contextlib.closing(Recording(csv, setup, target.bus_url())))
        for sample in stack.enter_context(contextlib.closing(_samples(poller, interval, count))):
            polls += 1
            events = history.add(sample)
            if armed and (fired := armed.add(sample, events)):
                poller.refresh_settings()
                events = [*events, replace(fired, text=f"{fired.text}. It is kept in {armed.captures[-1]}")]
                if len(armed.captures) == MOST_CAPTURES:
                    warn(f"warning: This is capture {MOST_CAPTURES}, and the last.")
            for event in events:
                (warn if as_json else print)(f"{clock_time(event.time)}  {event.text}")
            if recording:
                recording.add(sample, events)
            if not as_json and sample.time >= next_line:  # a recording holds every poll, so the screen need not
                print(_line(sample, history, shown), flush=True)
                next_line = sample.time + _QUIET_INTERVAL if recording or armed else sample.time
    status = status_of(chip, account_of(history, board))
    _print_summary(status, polls, history.poll_rate, armed, as_json)
    if history.error:
        raise history.error
    return 0 if status.healthy else 1


def _check_pace(interval: float, count: int | None) -> None:
    if not 0 <= interval <= 86400:
        raise InputError(f"The interval cannot be {interval}.", "Give 0 to 86400 seconds.")
    if count is not None and count < 1:
        raise InputError(f"The count cannot be {count}.", "Give 1 or more.")


def _print_summary(status: Status, polls: int, rate: float | None, armed: Trigger | None, as_json: bool) -> None:
    if as_json:
        print_json(
            {
                "state": status.state,
                "faults": list(status.faults),
                "findings": findings_json(status.findings),
                "polls": polls,
                "rate": rate,
                "captures": [str(path) for path in armed.captures] if armed else [],
            }
        )
    else:
        print(f"{polls} polls" + (f", lately {rate:.1f} a second" if rate else ""))
        if armed:
            print(f"Captures: {', '.join(map(str, armed.captures)) or 'none'}")
        print_findings(status.findings)
