"""The Dashboard's timeline: writes, faults, states and read-outs on one time axis."""
