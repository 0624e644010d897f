"""The entry point: with no command the window opens, and a command goes to cli/."""

import gc
import os
import sys


def _window_options(arguments: list[str]) -> dict[str, str | None] | None:
    """None unless every argument is for the window."""
    if arguments and not arguments[0].startswith("-"):
        return None
    from cli.app import WINDOW_OPTIONS
    from cli.parsing import HELP_FLAGS, Parser
    from support.errors import InputError

    if any(word in HELP_FLAGS for word in arguments):
        return None
    try:
        given = Parser("backlit", None, WINDOW_OPTIONS).read(arguments)
    except InputError:
        return None
    defaults = {"device": os.environ.get("BACKLIT_DEVICE"), "bus": os.environ.get("BACKLIT_BUS"), "address": None}
    return defaults | {name: value for name, value in given.items() if value is not None}


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    if "BACKLIT_ASKPASS" in os.environ:  # ssh has started us, to ask a question of the Backlit that started it
        from transports.shell import askpass

        return askpass.main(" ".join(arguments))
    options = _window_options(arguments)
    if options is None:
        gc.set_threshold(50_000)  # a short command would spend much of its time looking for garbage
        from cli.app import run

        status = run(arguments)
        gc.freeze()  # and would look again as it exits
        return status

    gc.disable()  # the window collects garbage by itself, and starts sooner without any during its imports
    from backlit.bus.addresses import parse_address
    from backlit.system.display import check_display
    from devices.description.catalog import load_chip
    from support.errors import InputError

    try:
        chip = load_chip(options["device"]) if options["device"] else None
        address = parse_address(options["address"])
        check_display()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2

    from gui.app import open_window

    return open_window(chip, options["bus"], address, demo=bool(options["demo"]))


if __name__ == "__main__":
    sys.exit(main())
