"""Sending notices by email and webhook, outside any lane's transaction."""
