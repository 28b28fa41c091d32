"""The standards as data files, their schema, and the limits that they give a point."""
