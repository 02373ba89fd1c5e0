"""Reference points, the overfishing level and the acceptable biological catch."""
