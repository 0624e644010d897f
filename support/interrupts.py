"""Take over Ctrl-C, a polite kill and a closed terminal for a while."""

import _thread
import contextlib
import functools
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from types import FrameType

Handler = Callable[[int, FrameType | None], object] | signal.Handlers


def _existing(*names: str) -> tuple[int, ...]:
    return tuple(getattr(signal, name) for name in names if hasattr(signal, name))


_REQUESTS_TO_STOP = _existing("SIGINT", "SIGTERM", "SIGBREAK")
ENDINGS = (*_REQUESTS_TO_STOP, *_existing("SIGHUP"))
"""The polite ways to end a program."""
_HELD = (*ENDINGS, *_existing("SIGQUIT", "SIGTSTP", "SIGPIPE"))
_LONGEST_HELD_WORK = 120
"""Seconds. A power cycle by two slow commands takes less."""

_unfinished = threading.Condition()
_holders = 0
"""How many `held_interrupts` blocks are open. `_unfinished` guards it and the next."""
_ignored: list[int] = []
"""The signals that are turned off for them."""


@contextlib.contextmanager
def handling_interrupts(handler: Handler, numbers: tuple[int, ...] = _REQUESTS_TO_STOP) -> Iterator[None]:
    """On the main thread only. A hang-up that is ignored, as under nohup, stays so."""
    previous = {}
    for number in numbers:
        earlier = signal.getsignal(number)
        if earlier is not None and (earlier != signal.SIG_IGN or number == signal.SIGINT):
            previous[number] = signal.signal(number, handler)
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier)


@contextlib.contextmanager
def held_interrupts() -> Iterator[list[int]]:
    """Let nothing short of a kill end this block, on any thread.

    The list fills with the signals that came. Those still in it at the end take their course then.
    """
    came: list[int] = []
    is_main = threading.current_thread() is threading.main_thread()
    _count_holder(1, is_main)
    try:
        with handling_interrupts(lambda number, _: came.append(number), _HELD if is_main else ()):
            yield came
    finally:
        _count_holder(-1, is_main)
        for number in dict.fromkeys(came):
            signal.raise_signal(number)


def wait_for_held_work() -> None:
    """For whatever is about to end the process from another thread."""
    with _unfinished:
        _unfinished.wait_for(lambda: not _holders, timeout=_LONGEST_HELD_WORK)


def _count_holder(step: int, is_main: bool) -> None:
    global _holders
    with _unfinished:
        _holders += step
        if sys.platform == "win32":
            _watch_console()
        # Another thread cannot install a handler, so fatal signals are ignored, and lost, until the last block ends.
        elif step > 0 and not is_main:
            _ignore_fatal_signals()
        elif not _holders:
            _restore_fatal_signals()
        _unfinished.notify_all()


def _set_disposition(number: int, disposition: signal.Handlers) -> None:
    """Python lets only the main thread do this; the C library lets any."""
    import ctypes

    ctypes.CDLL(None).signal(number, ctypes.c_void_p(int(disposition)))


def _ignore_fatal_signals() -> None:
    for number in _HELD:
        if signal.getsignal(number) == signal.SIG_DFL and number not in _ignored:
            _set_disposition(number, signal.SIG_IGN)
            _ignored.append(number)


def _restore_fatal_signals() -> None:
    while _ignored:
        number = _ignored.pop()
        if signal.getsignal(number) == signal.SIG_DFL:  # unless the main thread has taken it over meanwhile
            _set_disposition(number, signal.SIG_DFL)


if sys.platform == "win32":

    def _on_console_event(event: int) -> bool:
        """Windows ends the process when this returns from a closed console, or after about five seconds."""
        ctrl_c = 0
        ctrl_break = 1
        if event == ctrl_break and callable(signal.getsignal(signal.SIGBREAK)):
            _thread.interrupt_main(signal.SIGBREAK)  # not every C runtime passes it on; Wine's would end the process
            return True
        if event != ctrl_c:
            wait_for_held_work()
        return False

    @functools.cache
    def _watch_console() -> object:
        """Once and for good: removing a handler waits for a running one, which waits for us."""
        import ctypes

        callback = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(_on_console_event)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(callback, True)
        return callback  # the cache keeps it alive
