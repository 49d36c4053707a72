"""Prudential positions and Trading Margin checks."""
