"""The Debian package, and its proof."""
