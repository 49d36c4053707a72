"""Capacity Credit Allocations, monthly and daily."""
