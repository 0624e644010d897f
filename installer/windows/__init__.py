"""The Windows setup program, and building and proving it on Linux under Wine."""
