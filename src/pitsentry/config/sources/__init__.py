"""The [[sources]] tables."""
