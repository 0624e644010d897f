"""A generated driver, compiled and run against simulated boards."""
