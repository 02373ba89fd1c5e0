"""Standardised CPUE. Start at `standardise`, the one module that loads without the extra."""
