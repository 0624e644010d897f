"""The panel's light: measuring it, and the table of codes that gives even steps of it."""
