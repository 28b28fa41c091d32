"""The shapes of JSON that loggers and network servers publish."""
