"""One module for each page, or for a part of one."""
