"""Catch advice: stock status, the SAFE tables, Tiers 4 and 5, and the State's TAC."""
