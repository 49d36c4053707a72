"""The real time, as far as the database's clock and its witnesses can tell it."""
