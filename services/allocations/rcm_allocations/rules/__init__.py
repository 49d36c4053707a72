"""Both allocation procedures, as pure functions."""
