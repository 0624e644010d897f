"""What is known about each chip: its descriptor, and the equations of its family."""
