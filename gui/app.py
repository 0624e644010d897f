"""Start Qt with an asyncio loop, and run the window until it closes."""

import asyncio
import contextlib
import sys
from typing import Any

from PySide6.QtCore import QMessageLogContext, QtMsgType, qFormatLogMessage, qInstallMessageHandler
from PySide6.QtWidgets import QApplication

# isort: split
import qasync  # after PySide6, from which it learns the binding

from devices.description.catalog import DEMO_CHIP, load_chip
from devices.description.model import Chip
from gui.garbage import collect_garbage_here
from gui.state.preferences import load_preferences
from gui.state.workspace import Workspace
from gui.theme import apply_theme, prepare_theme
from gui.window import MainWindow
from support.clock import Clock
from support.errors import InputError
from support.interrupts import ENDINGS, handling_interrupts, wait_for_held_work
from transports.mcp2221.reports import preload_hidapi


async def start_window(
    chip: Chip | None, bus: str | None, address: int | None, *, demo: bool, clock: Clock | None = None
) -> MainWindow:
    """Only a bus that was asked for in this run is opened; a remembered one is merely offered."""
    preferences = load_preferences()
    preload_hidapi()
    prepare_theme()
    is_named = chip is not None
    if chip is None and preferences.chip:
        with contextlib.suppress(InputError):  # a descriptor that has gone since
            chip = load_chip(preferences.chip)
    window = MainWindow(Workspace(chip or load_chip(DEMO_CHIP), preferences, clock or Clock()))
    collect_garbage_here(window)
    sys.setswitchinterval(0.001)  # each paint calls back into Python, and would wait 5 ms on a busy decoding thread
    if bus or address is not None:
        window.bar.set_target(bus or preferences.bus, "" if address is None else f"0x{address:02X}")
    if demo:
        window.lay_out_demo()
    elif chip:
        window.pages.leave_welcome()
    else:
        window.pages.show_welcome()
    apply_theme(preferences.theme)  # once the widgets stand, since under a style sheet each move restyles them
    window.show()
    if demo:
        with contextlib.suppress(TimeoutError):  # the window goes first, unless it starts out of sight
            await asyncio.wait_for(window.painted.wait(), 0.5)
        await window.start_demo()
    elif bus and is_named:
        await window.bar.open()
    if not window.pages.is_on_welcome:
        window.workspace.tasks.spawn(_look_around_soon(window))
    return window


async def _look_around_soon(window: MainWindow) -> None:
    await asyncio.sleep(0.5)  # the first picture goes first
    await window.start.look_around()


async def _run(chip: Chip | None, bus: str | None, address: int | None, demo: bool) -> None:
    window = await start_window(chip, bus, address, demo=demo)
    loop = asyncio.get_running_loop()
    sys.excepthook = lambda kind, error, trace: window.workspace.report(error)

    def report_from_loop(_: object, context: dict[str, Any]) -> None:
        window.workspace.report(context.get("exception") or RuntimeError(context["message"]))

    loop.set_exception_handler(report_from_loop)
    # Ctrl-C and a hang-up close like the close button, and so wait for an MTP write too.
    with handling_interrupts(lambda *_: loop.call_soon_threadsafe(window.close_unattended), ENDINGS):
        await window.closed.wait()
    sys.excepthook = sys.__excepthook__


def _on_qt_message(kind: QtMsgType, context: QMessageLogContext, text: str) -> None:
    """When the display goes away, as with a dropped `ssh -X`, Qt says so and then ends the process at once."""
    if kind == QtMsgType.QtFatalMsg or "connection broke" in text:
        # An MTP write must finish first.
        wait_for_held_work()
    with contextlib.suppress(OSError):
        print(qFormatLogMessage(kind, context, text), file=sys.stderr)


def open_window(chip: Chip | None, bus: str | None, address: int | None, *, demo: bool) -> int:
    app = QApplication(["backlit"])
    qInstallMessageHandler(_on_qt_message)
    app.setApplicationName("Backlit")
    app.setDesktopFileName("backlit")
    app.setQuitOnLastWindowClosed(False)
    with qasync.QEventLoop(app) as loop:
        asyncio.set_event_loop(loop)
        loop.run_until_complete(_run(chip, bus, address, demo))
    qInstallMessageHandler(None)
    return 0
