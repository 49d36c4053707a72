"""Each handler loads what a rule needs, applies it, and records what it decided."""
