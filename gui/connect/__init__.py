"""Dialogs for getting to a chip: an adapter's settings, a board's shell, and the doctor."""
