"""Edit: each record of the register with its present values, and the command that a change to it is."""
