"""Capacity Shortfalls and Capacity Cost Refunds."""
