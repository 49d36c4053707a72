"""The Reserve Capacity Testing procedure as pure functions. Numbers in docstrings are its steps."""
