"""Find out whether a window can open, before Qt aborts the process with a misleading message."""

import ctypes
import os
import shutil
import sys

from support.errors import InputError

# Library: Debian package. Qt needs the first group everywhere, and the second on X11.
BASE_LIBRARIES = {
    "libGL.so.1": "libgl1",
    "libEGL.so.1": "libegl1",
    "libfontconfig.so.1": "libfontconfig1",
    "libfreetype.so.6": "libfreetype6",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libX11.so.6": "libx11-6",
    "libzstd.so.1": "libzstd1",
}
X11_LIBRARIES = {
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb.so.1": "libxcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render.so.0": "libxcb-render0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-shm.so.0": "libxcb-shm0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-util.so.1": "libxcb-util1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}
_USE_COMMANDS = "The command line needs none: see `backlit --help`."


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def missing_libraries(*, x11: bool = True) -> dict[str, str]:
    if sys.platform != "linux":
        return {}
    wanted = BASE_LIBRARIES | X11_LIBRARIES if x11 else BASE_LIBRARIES
    return {library: package for library, package in wanted.items() if not _loads(library)}


def install_line(missing: dict[str, str]) -> str:
    if shutil.which("dnf") and not shutil.which("apt-get"):  # dnf finds a package by the library that it provides
        return "sudo dnf install " + " ".join(f"'{library}()(64bit)'" for library in missing)
    return f"sudo apt-get install {' '.join(missing.values())}"


def _x_server_answers() -> bool:
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    # Left open on purpose: an X server resets when its last client leaves, and would refuse Qt meanwhile.
    return not xcb.xcb_connection_has_error(connection)


def check_display() -> None:
    """Raise with the cause and the remedy if no window can open."""
    if sys.platform != "linux":
        return
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    x11 = platform.startswith("xcb") or not (platform or os.environ.get("WAYLAND_DISPLAY"))
    if x11 and not os.environ.get("DISPLAY"):
        raise InputError("There is no display to open a window on.", _USE_COMMANDS)
    if missing := missing_libraries(x11=x11):
        raise InputError(
            f"Qt needs system libraries that are missing: {', '.join(missing)}.", f"Run: {install_line(missing)}"
        )
    if x11 and not _x_server_answers():
        raise InputError(f"The display {os.environ['DISPLAY']} does not answer.", _USE_COMMANDS)
