"""A fit's results, as named arrays and tidy tables."""
