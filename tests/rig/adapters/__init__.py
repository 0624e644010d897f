"""Emulated MCP2221A adapters, and FTDI's Windows driver over the emulated FTDI ones."""
