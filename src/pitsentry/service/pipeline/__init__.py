"""From readings to stored results, alarms and notices, in one transaction."""
