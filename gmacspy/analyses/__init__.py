"""What is computed from a fit: a module each, with a function of `Results` giving an `Analysis`."""
