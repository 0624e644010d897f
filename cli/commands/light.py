"""table and sweep."""

import sys
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from types import FrameType

from backlit.export.light_table import TABLE_FORMATS, table_format
from backlit.light.lamp import Disturbed
from backlit.light.meter import NoReading, choose_meter, parse_reading
from backlit.light.sweep import (
    USUAL_POINTS,
    Point,
    Sweep,
    parse_points,
    parse_settling,
    run_sweep,
    usual_settling,
)
from backlit.light.table import Table, light_text, with_its_current
from backlit.profiles.light import table_of
from backlit.profiles.profile import save_profile
from backlit.profiles.sources import open_settings
from cli import options as opt
from cli.output import findings_json, print_findings, print_json, warn, warn_of
from cli.output import table as columns
from cli.parsing import argument, flag, takes
from support.errors import InputError
from support.findings import has_error
from support.interrupts import ENDINGS, handling_interrupts
from support.textfiles import write_atomically
from support.units import format_quantity


@takes(
    opt.PROFILE_FILE,
    argument("--steps", metavar="COUNT", help="With step 0, which is off. Default: 256."),
    argument("--curve", metavar="CURVE", help="lstar (the default), gamma2.2 with any exponent, log or linear."),
    argument("--lowest", metavar="LIGHT", help="Of step 1, in percent of full scale or in nits. Default: 0.1%%."),
    argument("--highest", metavar="LIGHT", help="Of the last step, such as 800nits. Default: 100%%."),
    argument("--measured", metavar="CSV", help="The panel's measured light, as from `backlit sweep`."),
    argument("--counts", metavar="COUNT", help="For a chip dimmed by a pin, the host's PWM at 100%%. Default: 65535."),
    argument("--format", dest="form", metavar="FORMAT", help=", ".join(TABLE_FORMATS)),
    argument("-o", "--output", metavar="FILE", type=Path, help="By default, standard output."),
    flag("--save", help="Keep these options in the profile, as its [light] table. The driver takes them from there."),
    opt.DEVICE,
    opt.JSON,
)
def table(
    file: Path,
    form: str | None,
    output: Path | None,
    save: bool,
    target: opt.Target,
    as_json: bool,
    **typed: str | None,
) -> int:
    """Work out the brightness code of each step. The profile's [light] table gives the defaults."""
    chosen = table_format(form, output.suffix if output else "")
    profile = open_settings(file, target.optional_chip())
    made = table_of(profile, typed)
    opt.check_output(output, file, made.spec.measured)
    findings = [*made.findings, *chosen.findings(made)]
    if output:
        write_atomically(output, chosen.render(made, file.name).encode())
    if save:
        save_profile(replace(profile, light=with_its_current(made.spec, made.response.setup)), file)
    if as_json:
        steps = [asdict(step) for step in made.for_scripts().steps]
        print_json({"steps": steps, "top": made.response.control.top, "findings": findings_json(findings)})
    elif form and not output:
        sys.stdout.buffer.write(chosen.render(made, file.name).encode())
        warn_of(findings)
    else:
        if not (output or save):
            print(_listing(made))
        print(made.summary)
        print_findings(findings)
    return int(has_error(findings))


def _listing(made: Table) -> str:
    response = made.response
    rows = [
        (number, code, light_text(response, light), light_text(response, wanted))
        for number, (code, light, wanted) in enumerate(zip(made.codes, made.light, made.wanted, strict=True))
    ]
    return columns([("step", "code", "light", "wanted"), *rows])


@takes(
    argument("-o", "--output", metavar="CSV", type=Path, required=True, help="Where the readings go."),
    argument(
        "--meter",
        metavar="COMMAND",
        type=opt.shell_command,
        help="A shell command that prints the nits. Without one you type them, or the simulator measures.",
    ),
    argument("--points", metavar="COUNT", default=str(USUAL_POINTS), help=f"Default: {USUAL_POINTS}."),
    argument("--settle", metavar="TIME", help="How long to wait at each point after the slope. Default: 1s."),
    opt.BOARD_FILE,
    *opt.TARGET,
    opt.JSON,
)
def sweep(
    output: Path,
    meter: str | None,
    points: str,
    settle: str | None,
    profile: Path | None,
    target: opt.Target,
    as_json: bool,
) -> int:
    """Step the brightness from full to off, and measure the light at each point."""
    count = parse_points(points)
    settling = None if settle is None else parse_settling(settle)
    opt.check_output(output, profile)
    with target.connected(target.chip(), profile) as connection, handling_interrupts(_interrupt, ENDINGS):
        is_typed = not (meter or connection.simulator)
        kind, read = ("typed", None) if is_typed else choose_meter(meter, connection.simulator)
        running = Sweep(connection, output, count, usual_settling(kind) if settling is None else settling, kind)
        _tell_how(running, kind)
        try:
            result = run_sweep(running, read or partial(_ask_for_reading, running), partial(_tell_point, running))
        except Disturbed as error:
            warn(f"error: The sweep stopped. {error} {running.progress}")
            return 1
        except BaseException:
            warn(f"The sweep stopped. {running.progress}")
            raise
    if as_json:
        readings = [{"brightness": brightness, "nits": nits} for brightness, nits in result.points]
        print_json({"points": readings, "drift": result.drift, "findings": findings_json(result.findings)})
    else:
        print(f"{len(result.points)} readings are in {output}, and the brightness is as it was.")
        print_findings(result.findings)
    return int(has_error(result.findings))


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise KeyboardInterrupt  # so that a kill or a closed terminal puts the settings back too


def _tell_how(running: Sweep, meter_kind: str) -> None:
    lamp = running.lamp
    if meter_kind == "typed":
        warn("Type the meter's reading at each point. Enter alone skips one, and Ctrl-C stops.")
    elif not lamp.can_set_brightness:
        warn(f"note: Backlit cannot drive the {lamp.control.name}. The command must, from BACKLIT_BRIGHTNESS.")


def _ask_for_reading(running: Sweep, brightness: float) -> float | None:
    lamp = running.lamp
    request = "" if lamp.can_set_brightness else f"{lamp.pin_request(running.next_level)} "
    while True:
        print(f"{request}Nits at {format_quantity(brightness, '%')}: ", end="", file=sys.stderr, flush=True)
        line = sys.stdin.readline() if sys.stdin else ""
        if not line:
            raise InputError("The input has ended.", "Type the readings in a terminal, or give --meter.")
        try:
            return parse_reading(line) if line.strip() else None
        except NoReading as error:
            warn(error)


def _tell_point(running: Sweep, point: Point) -> None:
    reading = "no reading" if point.nits is None else f"{point.nits:.5g} nits"
    warn(f"{len(running.points):>3}/{len(running.levels)}  {format_quantity(point.brightness, '%'):>10}  {reading}")
