"""Tests of the built setup program and zip. They run on Windows or under Wine, as a user who has no Backlit yet."""
