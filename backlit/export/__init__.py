"""Turn a profile into firmware, a script, a table or a report."""
