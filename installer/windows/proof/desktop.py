"""Other programs' windows, the keyboard and the screen, through the Windows API."""

import ctypes
import time
from ctypes import wintypes

from PIL import Image, ImageGrab

from installer.places import WORK
from installer.windows.proof.app import until

SCREENSHOTS = WORK / "windows" / "screenshots"
OK = 1
RETRY = 4
_WM_CLOSE = 0x10
_WM_COMMAND = 0x111
_CONTROL = 0x11
_KEY_UP = 2
_GET_WORK_AREA = 0x30
_TITLE_HEIGHT = 4
_BORDER_WIDTH = 32
_EACH_WINDOW = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.HWND, wintypes.LPARAM)
_user = ctypes.WinDLL("user32")


def _visible_windows(parent: int | None = None) -> list[int]:
    found: list[int] = []

    @_EACH_WINDOW
    def collect(window: int, _: int) -> bool:
        found.append(window)
        return True

    if parent is None:
        _user.EnumWindows(collect, 0)
    else:
        _user.EnumChildWindows(parent, collect, 0)
    return [window for window in found if _user.IsWindowVisible(window)]


def text_of(window: int) -> str:
    """Its title, and the text of its labels and buttons."""
    texts = []
    for part in (window, *_visible_windows(window)):
        buffer = ctypes.create_unicode_buffer(2000)
        _user.InternalGetWindowText(part, buffer, len(buffer))
        texts.append(buffer.value)
    return "\n".join(texts)


def _owner(window: int) -> int:
    process = wintypes.DWORD()
    _user.GetWindowThreadProcessId(window, ctypes.byref(process))
    return process.value


def window_saying(words: str, process: int | None = None) -> int:
    def look() -> int | None:
        windows = (window for window in _visible_windows() if process in (None, _owner(window)))
        return next((window for window in windows if words in text_of(window)), None)

    try:
        return int(until(look, f"a window said {words!r}"))
    except AssertionError as error:
        error.add_note(f"The windows say: {[text_of(window) for window in _visible_windows()]}")
        raise


def close(window: int) -> None:
    _user.PostMessageW(window, _WM_CLOSE, 0, 0)


def press_button(dialog: int, button: int) -> None:
    _user.PostMessageW(dialog, _WM_COMMAND, button, 0)


def press_control_and(window: int, character: str) -> None:
    _user.SetForegroundWindow(window)
    until(lambda: _user.GetForegroundWindow() == window, "the window came to the front")
    for key, flags in ((_CONTROL, 0), (ord(character), 0), (ord(character), _KEY_UP), (_CONTROL, _KEY_UP)):
        _user.keybd_event(key, _user.MapVirtualKeyW(key, 0), flags, 0)
        time.sleep(0.05)


def overhang(window: int) -> int:
    """The pixels by which the window's contents or title bar reach past the screen or under the task bar."""
    room = wintypes.RECT()
    inside = wintypes.RECT()
    corner = wintypes.POINT()
    _user.SystemParametersInfoW(_GET_WORK_AREA, 0, ctypes.byref(room), 0)
    _user.GetClientRect(window, ctypes.byref(inside))
    _user.ClientToScreen(window, ctypes.byref(corner))
    title_height = _user.GetSystemMetrics(_TITLE_HEIGHT)
    if _user.IsZoomed(window):  # Wine puts any maximized window a border's width too far right and down
        room.right += _user.GetSystemMetrics(_BORDER_WIDTH)
        room.bottom += _user.GetSystemMetrics(_BORDER_WIDTH)
    return max(
        0,
        room.left - corner.x,
        room.top - (corner.y - title_height),
        corner.x + inside.right - room.right,
        corner.y + inside.bottom - room.bottom,
    )


def screenshot(name: str) -> Image.Image:
    SCREENSHOTS.mkdir(parents=True, exist_ok=True)
    picture = ImageGrab.grab()
    picture.save(SCREENSHOTS / f"{name}.png")
    return picture
