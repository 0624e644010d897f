"""Who answers when ssh asks for a password or about a host key: the terminal, unless a front end has taken that on."""

import getpass
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

_TERMINAL = Path("CONOUT$" if sys.platform == "win32" else "/dev/tty")


class Question(NamedTuple):
    text: str
    is_secret: bool
    """Otherwise it is answered with "yes"."""


Asker = Callable[[Question], str | None]
"""It is called on the thread that opens the bus, and gives None if the user declines."""
_front_end: Asker | None = None


def set_asker(asker: Asker | None) -> None:
    global _front_end
    _front_end = asker


def current_asker() -> Asker | None:
    """None if nobody is there to ask."""
    has_terminal = sys.stdin is not None and not sys.stdin.closed and sys.stdin.isatty()
    return _front_end or (_ask_on_terminal if has_terminal and _is_a_console() else None)


def _is_a_console() -> bool:
    """Windows calls its null device a terminal too."""
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        handle = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stdin.fileno()))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))
    return True


def _ask_on_terminal(question: Question) -> str | None:
    try:
        if question.is_secret:
            return getpass.getpass(f"{question.text} ")
        with _TERMINAL.open("w", encoding="utf-8") as terminal:  # standard error may go to a file
            terminal.write(f"{question.text} ")
        return "yes" if sys.stdin.readline().strip().lower() in ("y", "yes") else None
    except (EOFError, OSError):
        return None
