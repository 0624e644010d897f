"""Speed and memory, each beside its baseline. docs/benchmarks.md has the method."""
