"""Comparing commands with what the market holds. It only reads, and judges nothing that a service judges."""
