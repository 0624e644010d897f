"""Readers of what analysers, oscilloscopes and tracers export."""
