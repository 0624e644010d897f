"""What is always in view, and the menus."""
