"""How a chip is doing: polling, history, read-outs, diagnosis and recordings."""
