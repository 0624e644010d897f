"""One folder for each tab of the window. Its page.py has the `create` that builds it."""
