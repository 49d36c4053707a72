"""Handlers load a case, apply a rule to it, and store and show whatever follows."""
