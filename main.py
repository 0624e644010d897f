"""The entry point: with no command the window opens, and a command goes to cli/."""

import argparse
import gc
import os
import sys


def _window_options(arguments: list[str]) -> argparse.Namespace | None:
    """None unless every argument is for the window. The command line's own parser would slow its start."""
    parser = argparse.ArgumentParser(prog="backlit", add_help=False, allow_abbrev=False, exit_on_error=False)
    parser.add_argument("--demo", action="store_true")
    parser.add_argument("-d", "--device", default=os.environ.get("BACKLIT_DEVICE"))
    parser.add_argument("-b", "--bus", default=os.environ.get("BACKLIT_BUS"))
    parser.add_argument("-a", "--address")
    try:
        options, rest = parser.parse_known_args(arguments)
    except argparse.ArgumentError:
        return None
    return None if rest else options


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    options = _window_options(arguments)
    if options is None:
        from cli.app import run

        return run(arguments)

    gc.disable()  # the window collects garbage by itself, and starts sooner without any during its imports
    from backlit.bus.identity import parse_address
    from backlit.system.display import check_display
    from devices.description.catalog import load_chip
    from support.errors import InputError

    try:
        chip = load_chip(options.device) if options.device else None
        address = parse_address(options.address)
        check_display()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2

    from gui.app import open_window

    return open_window(chip, options.bus, address, demo=options.demo)


if __name__ == "__main__":
    sys.exit(main())
