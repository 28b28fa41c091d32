"""The parts of a running site, each with an attach(run) function."""
