"""The one way that every service consumes, stores and publishes."""
