"""The bundle's entry point: what only a frozen program needs, and then main.py."""

import io
import os
import sys

from main import main

_ERROR_ICON = 0x10


def _restore_environment() -> None:
    """Keep the bundle's libraries from children such as the system's ssh. Our own loader has read the path by now."""
    if sys.platform == "linux":
        os.environ.pop("LD_LIBRARY_PATH", None)
        if (users_own := os.environ.pop("LD_LIBRARY_PATH_ORIG", None)) is not None:
            os.environ["LD_LIBRARY_PATH"] = users_own
    # With these, a Backlit that a script starts would expect that path to be set for it.
    for name in [name for name in os.environ if name.startswith("_PYI_")]:
        del os.environ[name]


def _main_without_console() -> int:
    """backlitw.exe has nowhere to print, and would end without a word."""
    import ctypes

    assert sys.platform == "win32"
    sys.stderr = errors = io.StringIO()
    with open(os.devnull, "r+", encoding="utf-8") as nowhere:  # noqa: PTH123
        sys.stdin = sys.stdin or nowhere
        sys.stdout = sys.stdout or nowhere
        status = main()
    if status and errors.getvalue():
        ctypes.windll.user32.MessageBoxW(None, errors.getvalue()[-2000:].strip(), "Backlit", _ERROR_ICON)
    return status


if __name__ == "__main__":
    _restore_environment()
    sys.exit(main() if sys.stderr else _main_without_console())
