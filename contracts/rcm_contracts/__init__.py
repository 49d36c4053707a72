"""What the services agree on: messages, topics, quantities and the market calendar. No I/O."""
