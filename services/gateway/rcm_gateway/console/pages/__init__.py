"""The pages. Each takes a Visit and gives a response."""
