"""Microchip's MCP2221A USB adapter, which needs no driver, on hidapi."""
