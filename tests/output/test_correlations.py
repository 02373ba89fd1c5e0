import numpy as np

from gmacspy.output.admb_files import _up_to_diagonal
from gmacspy.output.blocks import spaced


def test_a_correlation_that_is_looked_up_has_the_text_that_it_would_be_given():
    correlations = np.random.default_rng(1).uniform(-1, 1, (4, 5000))
    correlations[0, :6] = 0.0, -0.0, -1e-9, 1.0, -1.0, 0.99996
    correlations[1, 0], correlations[2, 0] = np.nan, -1.3  # which the table lacks
    expected = [spaced(row[:end], 4, 7).encode() for end, row in enumerate(correlations, 4997)]
    assert list(_up_to_diagonal(correlations, 4996)) == expected
