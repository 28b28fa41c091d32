"""A simulated pit."""
