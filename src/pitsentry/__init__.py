"""Monitoring and alarms for deep excavations. The Python modules are internal: see docs/api.md for what is public."""
