"""Reading, checking and programming the non-volatile memory. docs/mtp.md describes the procedure."""
