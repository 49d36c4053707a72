"""Each request becomes an entry. What the entries add up to is kept as the runtime's standing data."""
