"""`./dev mutate`: put small faults into the safety code, one at a time, and see whether a test notices."""
