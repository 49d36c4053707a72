"""AEMO's daily allocation routes, as a translation to and from our own commands and views."""
