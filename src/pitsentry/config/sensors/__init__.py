"""A point's sensor and derived tables."""
