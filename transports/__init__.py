"""One small bus interface, and the adapters behind it."""
