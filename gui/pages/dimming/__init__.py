"""The Dimming page."""
