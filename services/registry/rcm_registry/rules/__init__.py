"""What each command makes of the standing data."""
