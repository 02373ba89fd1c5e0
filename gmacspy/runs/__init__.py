"""A finished run, gmacspy's or ADMB's: opening it, judging it, and comparing it with another."""
