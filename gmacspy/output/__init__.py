"""From a Results object to files."""
