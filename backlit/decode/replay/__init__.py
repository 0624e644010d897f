"""From events to registers: whose they are, what they leave behind, and what went wrong on the way."""
