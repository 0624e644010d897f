"""Collect garbage on the window's thread only.

Python's collector runs on whichever thread happens to allocate. On the bus thread it would destroy Qt objects that
belong to the window's thread, and crash the process.
"""

import gc

from PySide6.QtCore import QObject, QTimer


def collect_garbage_here(owner: QObject) -> None:
    gc.disable()
    timer = QTimer(owner, interval=500)
    timer.timeout.connect(_collect_what_is_due)
    timer.start()


def _collect_what_is_due() -> None:
    due = [generation for generation, count in enumerate(gc.get_count()) if count > gc.get_threshold()[generation]]
    if due:
        gc.collect(max(due))
