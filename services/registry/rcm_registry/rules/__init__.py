"""What each entry makes of the register."""
