"""Readings from instruments on a serial line or a socket."""
