"""Readings from files and typed surveys."""
