"""Build and check the installers."""
