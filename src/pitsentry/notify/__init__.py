"""Routing, the outbox sender and the channels."""
