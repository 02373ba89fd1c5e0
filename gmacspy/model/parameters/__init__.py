"""The table of parameters, their variation in time, their priors and the penalties."""
