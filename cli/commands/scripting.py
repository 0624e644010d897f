"""run, and the simulated bench."""

import runpy
import sys
import traceback
from pathlib import Path

from cli import options as opt
from cli.output import print_json, table, warn
from cli.parsing import argument, flag, takes
from devices.description.parts import part_text
from support.errors import BacklitError, InputError
from support.units import format_quantity
from transports.base import BusOptions
from transports.registry import scheme_of
from transports.simulator.board import SWAP_TIME
from transports.simulator.controls import SCENARIOS
from transports.simulator.transport import SimulatorTransport

_SETTLING_TIME = 0.3


@takes(
    argument("script", metavar="SCRIPT.py", type=Path),
    argument("arguments", nargs="...", help="Passed on to the script."),
)
def run(script: Path, arguments: list[str]) -> int:
    """Run a Python script in Backlit's own environment."""
    if not script.is_file():
        raise InputError(f"There is no script {script}.", "Check the path.")
    sys.argv = [str(script), *arguments]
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
        return 1
    return 0


@takes(
    argument("assignments", metavar="NAME=VALUE", nargs="*", help="Such as vin=45V or string2=open."),
    argument("--play", metavar="SCENARIO", help=", ".join(SCENARIOS)),
    argument("--inject", metavar="FAULT", help="Raise a fault that no input causes."),
    flag("--power-cycle", help="Switch the board off and on."),
    flag("--repair", help="Put every input back, and power-cycle."),
    flag("--new-board", help="Swap in a sound board with a blank MTP."),
    opt.DEVICE,
    opt.BUS,
    opt.JSON,
)
def bench(
    assignments: list[str],
    play: str | None,
    inject: str | None,
    power_cycle: bool,
    repair: bool,
    new_board: bool,
    target: opt.Target,
    as_json: bool,
) -> None:
    """Show or change the inputs of a simulated board."""
    if scheme_of(target.bus_url()) != "sim":
        raise InputError("Only a simulated board has a bench.", "Use -b sim:FILE.")
    simulator = SimulatorTransport(target.bus_url(), BusOptions(chip=target.optional_chip()))
    with simulator.changing() as board:
        if new_board:
            board.fit_new_board()
        if repair:
            board.repair()
        board.set(dict(opt.split_assignments(assignments)))
        if power_cycle:
            board.power_cycle()
        if inject and not board.inject(inject):
            warn(f"note: {inject} is bypassed by the chip's settings, so nothing happened.")
        if play:
            board.play(play)
    if new_board:
        board.clock.sleep(SWAP_TIME)
    if assignments or power_cycle or repair or play:
        board.clock.sleep(_SETTLING_TIME)
    seen = board.observe()
    if as_json:
        print_json(
            {
                "inputs": dict(seen.inputs),
                "output_voltage": seen.output_voltage,
                "string_currents": list(seen.string_currents),
                "nits": seen.nits,
            }
        )
        return
    print(table([(name, part_text(board.controls[name], value)) for name, value in seen.inputs.items()]))
    currents = ", ".join(format_quantity(current, "A") for current in seen.string_currents)
    print(f"The output is at {format_quantity(seen.output_voltage, 'V')}; the strings carry {currents or 'nothing'}.")
