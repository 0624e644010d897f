"""The command tree, and the one place where errors become messages and exit statuses."""

import io
import sys
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from backlit.bus.connection import VerifyError
from backlit.system.crashlog import log_error
from backlit.version import VERSION
from cli import decode, discovery, monitoring, mtp, planning, profiles, registers, scripting
from cli.output import warn
from support.errors import BacklitError, InputError

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS: Sequence[Callable[..., None]] = (
    discovery.chips, discovery.buses, discovery.scan, registers.get, registers.set_, registers.dump, monitoring.faults,
    monitoring.watch, planning.preview, planning.design, profiles.save, profiles.apply, profiles.diff, profiles.export,
    decode.decode, scripting.bench, discovery.doctor,
)  # fmt: skip
for _command in _COMMANDS:
    app.command(_command.__name__.rstrip("_"))(_command)
app.command(context_settings={"allow_interspersed_args": False})(scripting.run)

_mtp = typer.Typer(help="Read, verify and program the non-volatile memory.", rich_markup_mode=None)
for _command in (mtp.read, mtp.verify, mtp.program):
    _mtp.command()(_command)
app.add_typer(_mtp, name="mtp")


@app.callback(invoke_without_command=True)
def _top(
    context: typer.Context,
    demo: Annotated[bool, typer.Option("--demo", help="Open the window on a simulated board.")] = False,
    device: Annotated[str | None, typer.Option("-d", "--device", metavar="CHIP", help="The window's chip.")] = None,
    bus: Annotated[str | None, typer.Option("-b", "--bus", metavar="BUS", help="The window's bus.")] = None,
    address: Annotated[
        str | None, typer.Option("-a", "--address", metavar="ADDR", help="The window's address.")
    ] = None,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Bring up a display backlight. With no command, the window opens."""
    if version:
        print(f"backlit {VERSION}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        raise InputError("No command is given.", "See `backlit --help`.")
    if demo or device or bus or address:
        example = f"backlit {context.invoked_subcommand} ... -d {device or 'rtq4554'} -b {bus or 'sim'}"
        raise InputError("Options before a command are for the window.", f"Put them after it: {example}")


def run(arguments: Sequence[str]) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows code page has no Ω
            stream.reconfigure(errors="replace")
    try:
        app(list(arguments), prog_name="backlit")
    except SystemExit as ending:
        if isinstance(ending.code, str):
            warn(ending.code)
        return ending.code if isinstance(ending.code, int) else int(ending.code is not None)
    except BacklitError as error:
        warn(f"error: {error}")
        return 2 if isinstance(error, InputError) else 1 if isinstance(error, VerifyError) else 3
    except Exception as error:
        _, path = log_error(error)
        warn(
            f"error: Backlit met an unexpected {type(error).__name__}: {error}"
            + (f"\nThe details are in {path}." if path else "")
        )
        return 3
    return 0
