"""The Registers page."""
