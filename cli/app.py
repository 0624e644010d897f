"""The table of commands, and the one place where errors become messages and exit statuses.

The exit status is a contract. 1 is a failed check or read-back, or a closed pipe. 2 is bad input, 3 is trouble with the
bus, the chip or Backlit, and 130 is Ctrl-C.
"""

import errno
import io
import os
import sys
from collections.abc import Callable, Sequence
from importlib import import_module

from backlit.version import VERSION
from cli.parsing import ARGUMENTS, HELP_FLAGS, Parser, argument, flag
from support.errors import BacklitError, InputError, quoted, suggestion

# Only the module of the command that runs is loaded.
COMMANDS = {
    "chips": "discovery:chips",
    "buses": "discovery:buses",
    "scan": "discovery:scan",
    "get": "registers:get",
    "set": "registers:set_",
    "dump": "registers:dump",
    "faults": "faults:faults",
    "enable": "enable:enable",
    "watch": "watch:watch",
    "preview": "planning:preview",
    "design": "planning:design",
    "suggest": "suggest:suggest",
    "sweep": "light:sweep",
    "table": "light:table",
    "save": "profiles:save",
    "apply": "profiles:apply",
    "diff": "profiles:diff",
    "export": "profiles:export",
    "decode": "decode:decode",
    "mtp read": "mtp:read",
    "mtp verify": "mtp:verify",
    "mtp program": "mtp:program",
    "bench": "scripting:bench",
    "run": "scripting:run",
    "doctor": "discovery:doctor",
}
"""Each is module:function under cli.commands. The function needs `@takes`, and its docstring is its help."""
WINDOW_OPTIONS = (
    flag("--demo", help="Open the window on a simulated board."),
    argument("-d", "--device", metavar="CHIP", help="The window's chip."),
    argument("-b", "--bus", metavar="BUS", help="The window's bus."),
    argument("-a", "--address", metavar="ADDR", help="The window's address."),
)
TOP_OPTIONS = (*WINDOW_OPTIONS, flag("--version", help="Show the version."))
_SUMMARY = "Bring up a display backlight. With no command, the window opens."


def load_command(name: str) -> Callable[..., int | None]:
    module, _, function = COMMANDS[name].partition(":")
    command: Callable[..., int | None] = getattr(import_module(f"cli.commands.{module}"), function)
    return command


def _list_commands(names: Sequence[str]) -> None:
    print("commands:")
    for name in names:
        print(f"  {name:<14}{load_command(name).__doc__}")


def _skip_top_options(words: list[str]) -> list[str] | None:
    """The words from the command on, or None if the options before it were the whole request."""
    rest = argument("arguments", nargs="...", help="The command's own; see `backlit COMMAND --help`.")
    parser = Parser("backlit", _SUMMARY, [*TOP_OPTIONS, argument("command", metavar="COMMAND", nargs="?"), rest])
    try:
        given = parser.read(words)
    except SystemExit:  # argparse has printed its help
        print()
        _list_commands(list(COMMANDS))
        return None
    if given["version"]:
        print(f"backlit {VERSION}")
        return None
    if given["command"] is None:
        raise InputError("No command is given.", "See `backlit --help`.")
    if given["demo"] or given["device"] or given["bus"] or given["address"]:
        example = f"backlit {given['command']} ... -d {given['device'] or 'rtq4554'} -b {given['bus'] or 'sim'}"
        raise InputError("Options before a command are for the window.", f"Put them after it: {example}")
    return [given["command"], *given["arguments"]]


def _dispatch(arguments: list[str]) -> int:
    words = arguments if arguments and not arguments[0].startswith("-") else _skip_top_options(arguments)
    if words is None:
        return 0
    name, *words = words
    if group := [known for known in COMMANDS if known.startswith(f"{name} ")]:
        if not words:
            raise InputError(f"`{name}` needs a command.", f"Use {', '.join(group)}.")
        if words[0] in HELP_FLAGS:
            _list_commands(group)
            return 0
        name = f"{name} {words.pop(0)}"
    if name not in COMMANDS:
        raise InputError(f"No such command {quoted(name)}.", suggestion(name, COMMANDS) or "See `backlit --help`.")
    command = load_command(name)
    values = Parser(f"backlit {name}", command.__doc__, ARGUMENTS[command]).read(words)
    from cli.options import gather_target

    return command(**gather_target(values)) or 0


def _warn(text: str) -> None:
    print(text, file=sys.stderr)


def _prepare_output() -> None:
    """On Windows a pipe or a file would get the system's code page, and most of those have no Ω."""
    is_ours_to_choose = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8" if is_ours_to_choose else None, errors="replace")


def _is_closed_pipe(error: Exception) -> bool:
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return error.filename is None and not sys.stdout.isatty()  # Windows says no more than "invalid argument"
    return isinstance(error, BrokenPipeError)


def run(arguments: Sequence[str]) -> int:
    _prepare_output()
    try:
        return _dispatch(list(arguments))
    except SystemExit as ending:  # from --help, or from a user's script
        if isinstance(ending.code, str):
            _warn(ending.code)
        return ending.code if isinstance(ending.code, int) else int(ending.code is not None)
    except KeyboardInterrupt:
        return 130
    except BacklitError as error:
        _warn(f"error: {error}")
        if isinstance(error, InputError):
            return 2
        from backlit.bus.gate import VerifyError

        return 1 if isinstance(error, VerifyError) else 3
    except Exception as error:
        if _is_closed_pipe(error):  # the reader has gone, as `head` does; Python would complain again as it exits
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        from backlit.system.crashlog import log_error

        _, path = log_error(error)
        _warn(f"error: Backlit met an unexpected {type(error).__name__}: {error}")
        if path:
            _warn(f"The details are in {path}.")
        return 3
