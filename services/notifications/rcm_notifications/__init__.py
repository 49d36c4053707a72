"""Who is told what, and the delivery of it."""
