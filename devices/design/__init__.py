"""A board's figures, the rules that check them, and the choice of parts."""
