"""A simulated board, which answers on the bus byte for byte as its datasheet says."""
