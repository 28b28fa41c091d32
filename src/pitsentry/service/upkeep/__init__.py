"""Backups, checks and moving a site."""
