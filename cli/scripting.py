"""run, and the simulated bench."""

import runpy
import sys
import traceback
from pathlib import Path
from typing import Annotated

import typer

from cli import options as opt
from cli.output import print_json, table, warn
from devices.description.parts import part_text
from support.errors import BacklitError, InputError
from support.units import format_quantity
from transports.base import BusOptions
from transports.registry import scheme_of
from transports.simulator.controls import SCENARIOS
from transports.simulator.transport import SimulatorTransport

_SETTLING_TIME = 0.3


def run(
    script: Annotated[Path, typer.Argument(metavar="SCRIPT.py")],
    arguments: Annotated[
        list[str] | None, typer.Argument(metavar="[ARGUMENT]...", help="Passed on to the script.")
    ] = None,
) -> None:
    """Run a Python script in Backlit's own environment."""
    if not script.is_file():
        raise InputError(f"There is no script {script}.", "Check the path.")
    sys.argv = [str(script), *(arguments or [])]
    sys.path.append(str(script.resolve().parent))
    try:
        runpy.run_path(str(script), run_name="__main__")
    except BacklitError:
        raise
    except Exception as error:  # the script's own mistake: its author needs the line
        frames = error.__traceback__
        while frames and frames.tb_frame.f_code.co_filename != str(script):
            frames = frames.tb_next
        traceback.print_exception(type(error), error, frames)
        raise typer.Exit(1) from None


def bench(
    assignments: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME=VALUE]...", help="Such as vin=45V or string2=open.")
    ] = None,
    play: Annotated[str | None, typer.Option(metavar="SCENARIO", help=", ".join(SCENARIOS))] = None,
    inject: Annotated[str | None, typer.Option(metavar="FAULT", help="Raise a fault that no input causes.")] = None,
    power_cycle: Annotated[bool, typer.Option("--power-cycle", help="Switch the board off and on.")] = False,
    repair: Annotated[bool, typer.Option("--repair", help="Put every input back, and power-cycle.")] = False,
    device: opt.Device = None,
    bus: opt.Bus = None,
    as_json: opt.Json = False,
) -> None:
    """Show or change the inputs of a simulated board."""
    if scheme_of(opt.required_bus(bus)) != "sim":
        raise InputError("Only a simulated board has a bench.", "Use -b sim:FILE.")
    simulator = SimulatorTransport(opt.required_bus(bus), BusOptions(chip=opt.optional_chip(device)))
    with simulator.changing() as board:
        if repair:
            board.repair()
        board.set(dict(opt.split_assignments(assignments or [])))
        if power_cycle:
            board.power_cycle()
        if inject and not board.inject(inject):
            warn(f"note: {inject} is bypassed by the chip's settings, so nothing happened.")
        if play:
            board.play(play)
    if assignments or power_cycle or repair or play:
        board.clock.sleep(_SETTLING_TIME)
    seen = board.observe()
    if as_json:
        print_json(
            {
                "inputs": dict(seen.inputs),
                "output_voltage": seen.output_voltage,
                "string_currents": list(seen.string_currents),
            }
        )
        return
    print(table([(name, part_text(board.controls[name], value)) for name, value in seen.inputs.items()]))
    currents = ", ".join(format_quantity(current, "A") for current in seen.string_currents)
    print(f"The output is at {format_quantity(seen.output_voltage, 'V')}; the strings carry {currents or 'nothing'}.")
