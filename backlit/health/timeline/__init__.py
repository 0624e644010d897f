"""A chip over time: the trace of its polls, recordings of them, and the trigger that keeps a moment."""
