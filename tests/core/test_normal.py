"""Logarithms of normal probabilities, against mpmath."""

import mpmath
import numpy as np
import pytest

from lncens.core.normal import interval_terms, tail_terms

mpmath.mp.dps = 60


@pytest.mark.parametrize("z", [-300, -20, -1, 0, 2, 8, 50])
def test_tail_terms(z):
    expected = [float(mpmath.diff(lambda x: mpmath.log(mpmath.ncdf(x)), z, order)) for order in range(3)]
    value, slope, curvature = (part[0] for part in tail_terms(np.array([float(z)])))
    np.testing.assert_allclose([value, slope, -curvature], expected, rtol=1e-9, atol=1e-13)


@pytest.mark.parametrize("mid", [-40, -3, 0, 0.7, 9, 40])
@pytest.mark.parametrize("half", [1e-10, 1e-4, 0.004, 0.021, 0.5, 12])
def test_interval_terms_in_both_tails_and_at_any_width(mid, half):
    def f(u, w):
        u = u if mid <= 0 else -u
        return mpmath.log(mpmath.ncdf(u + w) - mpmath.ncdf(u - w))

    expected = [float(mpmath.diff(f, (mid, half), order)) for order in [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]]
    found = np.ravel(interval_terms(np.array([float(mid)]), np.array([float(half)])))
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-7)
