"""Sources of readings: brokers, serial lines, sockets and files."""
