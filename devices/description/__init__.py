"""The descriptor format: its schema, loader and checks, and the model of a chip that comes of it."""
