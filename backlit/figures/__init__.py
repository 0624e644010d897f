"""Plots as data, which the window draws with pyqtgraph and the command line as SVG or PNG."""
