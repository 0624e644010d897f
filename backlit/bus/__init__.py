"""Talk to one chip by the rules of the bus: identity, reads, checked writes and the log."""
