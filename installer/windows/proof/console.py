"""Do to a console what a user does. A process has only one console, so each action is a process of its own."""

import ctypes
import msvcrt
import subprocess
import sys
from ctypes import wintypes
from pathlib import Path

CTRL_C = 0
CTRL_BREAK = 1
CLOSE = 2
_ALL_ACCESS = 0x1FFFFF
_READ_AND_WRITE = 0xC0000000
_SHARED = 3
_EXISTING = 3
_kernel = ctypes.WinDLL("kernel32", use_last_error=True)


def send(event: int, process: int) -> None:
    subprocess.run([sys.executable, "-I", __file__, "send", str(event), str(process)], check=True, timeout=60)


def shown_by(*command: str | Path) -> str:
    """What a new console shows after the command has run in it."""
    helper = [sys.executable, "-I", __file__, "show", *command]
    subprocess.run(helper, creationflags=subprocess.CREATE_NEW_CONSOLE, check=True, timeout=120)
    return Path("console.txt").read_text(encoding="utf-8")


def _checked(result: int) -> int:
    if not result:
        raise ctypes.WinError(ctypes.get_last_error())
    return result


def _press_ctrl_c(process: int) -> None:
    _kernel.FreeConsole()
    _checked(_kernel.AttachConsole(process))
    ignore = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)(lambda _: True)
    _kernel.SetConsoleCtrlHandler(ignore, True)
    _checked(_kernel.GenerateConsoleCtrlEvent(CTRL_C, 0))
    _kernel.Sleep(500)  # the event reaches this process too, while its handler must still exist
    _kernel.FreeConsole()


def _announce(event: int, process: int) -> None:
    """Start a thread at CtrlRoutine, as Windows does. Wine ignores a closed console, and kills at Ctrl-Break."""
    routine = ctypes.cast(ctypes.WinDLL("kernelbase").CtrlRoutine, ctypes.c_void_p)
    handle = _checked(_kernel.OpenProcess(_ALL_ACCESS, False, process))
    _checked(_kernel.CreateRemoteThread(handle, None, ctypes.c_size_t(0), routine, ctypes.c_void_p(event), 0, None))


def _show(command: list[str]) -> None:
    handle = _kernel.CreateFileW("CONOUT$", _READ_AND_WRITE, _SHARED, None, _EXISTING, 0, None)
    screen = msvcrt.open_osfhandle(handle, 0)
    subprocess.run(command, stdout=screen, stderr=screen, check=True)
    text = ctypes.create_unicode_buffer(20_000)
    count = wintypes.DWORD()
    _checked(_kernel.ReadConsoleOutputCharacterW(handle, text, len(text) - 1, 0, ctypes.byref(count)))
    Path("console.txt").write_text(text.value, encoding="utf-8")


if __name__ == "__main__":
    action, *words = sys.argv[1:]
    if action == "show":
        _show(words)
    elif int(words[0]) == CTRL_C:
        _press_ctrl_c(int(words[1]))
    else:
        _announce(int(words[0]), int(words[1]))
