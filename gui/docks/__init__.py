"""The bus log and the simulated bench."""
