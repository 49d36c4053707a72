"""What an administrator prepares in Kafka and PostgreSQL, so that the services need no such rights."""
