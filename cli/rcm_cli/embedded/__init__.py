"""A whole market on loopback: PostgreSQL, a Kafka broker and the services."""
