"""Meter data, the Required Level and every kind of test."""
