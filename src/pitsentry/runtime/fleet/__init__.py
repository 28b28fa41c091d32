"""Many sites, shared among workers."""
