"""The Trading Margin rules (Monthly 8), as pure functions."""
