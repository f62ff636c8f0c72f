import numpy as np
from scipy import special

from operating_models.normal import ndtr


def test_it_matches_scipy_far_into_the_tails():
    scores = np.r_[np.linspace(-30, 9, 997), -np.inf, np.inf, np.nan].reshape(10, 100).T
    np.testing.assert_allclose(ndtr(scores), special.ndtr(scores), rtol=1e-12)
