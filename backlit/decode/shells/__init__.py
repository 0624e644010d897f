"""Readers of I2C commands and their output, which are taken as text and never run."""
