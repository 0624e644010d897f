"""The window. Only this package imports Qt."""

import builtins

import PySide6.QtCore  # noqa: F401

# PySide6 hooks every later import and reads its source, to look for a `__feature__` that Backlit never uses. That
# would take a tenth of the start-up.
builtins.__import__ = getattr(builtins, "__orig_import__", builtins.__import__)
