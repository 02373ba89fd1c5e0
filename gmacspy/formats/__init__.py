"""Text to spec: a module for each file and each section of the larger ones."""
