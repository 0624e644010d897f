"""A board's schematic, laid out without any toolkit. The window paints it, and `svg` writes it."""
