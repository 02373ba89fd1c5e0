"""The machinery that resolves years, fleets and rows once, so that each call is fast."""
