"""Assembles the parts into a running site."""
