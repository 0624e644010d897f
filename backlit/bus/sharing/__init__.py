"""How Backlits on one machine share a bus: they take turns, and tell each other of faults that they clear."""
