"""Standing data: participants, facilities, credits, prices, windows and outages."""
