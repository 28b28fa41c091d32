"""Files of readings, recognised by their content."""
