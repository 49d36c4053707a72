"""The register: participants, facilities, credits, prices, windows and outages, as its entries add up."""
