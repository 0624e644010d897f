"""Readers of registers with their values, as people type them and programs print them."""
