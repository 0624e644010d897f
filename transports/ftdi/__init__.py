"""FTDI USB adapters, on pyftdi."""
