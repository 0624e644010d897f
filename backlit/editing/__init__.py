"""What is being edited: the open profile, the chip as last read, the staged edits, and undo."""
