"""The commands, a file for each subject. cli/app.py lists them."""
