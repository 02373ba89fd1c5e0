"""Draws from a posterior by the No-U-Turn sampler. Only `chain` needs JAX and BlackJAX."""
