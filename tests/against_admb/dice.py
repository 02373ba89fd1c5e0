"""Random choices that a seed repeats in every release of Python and NumPy."""

import random


class Dice:
    """Every choice comes from `random.random`, the one method whose sequence Python keeps."""

    def __init__(self, seed):
        self._uniform = random.Random(seed).random

    def chance(self, probability):
        return self._uniform() < probability

    def between(self, low, high):
        """To four significant digits."""
        return float(f"{low + (high - low) * self._uniform():.4g}")

    def near(self, value, share=0.1):
        return self.between(value * (1 - share), value * (1 + share))

    def count(self, low, high):
        """Both ends included."""
        return low + int(self._uniform() * (high - low + 1))

    def pick(self, options):
        options = list(options)
        return options[self.count(0, len(options) - 1)]

    def rarely(self, probability, options, usual):
        return self.pick(options) if self.chance(probability) else usual

    def some(self, options, probability):
        """Each with this probability, and at least one."""
        options = list(options)
        return [each for each in options if self.chance(probability)] or [self.pick(options)]
