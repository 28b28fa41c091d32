"""From the outbox to people, and the watch that is kept on that path."""
