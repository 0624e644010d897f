"""A file as text: its lines, the names in them, which of them may be data, and what it seems to be."""
