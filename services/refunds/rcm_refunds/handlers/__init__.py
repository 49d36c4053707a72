"""Handlers store what arrives; statements are worked out once, at the end of the transaction."""
