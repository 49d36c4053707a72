"""Readers for the files that people in this market have."""
