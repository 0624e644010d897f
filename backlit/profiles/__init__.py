"""Read, save and compare settings."""
