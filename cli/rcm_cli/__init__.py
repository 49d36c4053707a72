"""The rcm command."""
