"""The reader of source code: its constants, its tables and its calls."""
