"""A bus behind a board's own shell, reached over SSH, ADB or a serial console."""
