"""Errors, findings, units, time, text files and folders. Nothing here knows of chips."""
