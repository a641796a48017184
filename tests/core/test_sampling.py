"""Simulated censored samples, against rejection sampling, and the sizes of their limits."""

import mpmath
import numpy as np
import pytest
from scipy import stats

from lncens import CensoredLognormal, datasets
from lncens.core.random_streams import chunks

mpmath.mp.dps = 60


def problem(cells, **keywords):
    return CensoredLognormal(cells, **keywords).fit()._problem


@pytest.mark.parametrize("sign", [1, -1])
def test_the_sampler_matches_rejection_sampling(sign):
    """Under 2% of plain samples have two detects here."""
    mark = "<" if sign > 0 else ">"
    sample = problem(
        [f"{mark}1", f"{mark}1", f"{mark}{2.0**sign}", 3.0**sign, 5.0**sign], limit_sizes={1: 3, 2.0**sign: 2}
    )
    theta = np.array([[-1.5 * sign - sample.data.centre], [1.0]])
    (chunk,) = chunks((5,), 8000, 10)
    drawn, _ = sample.sampler.draw(theta, chunk)
    y = np.random.default_rng(6).normal(-1.5, 1, (600_000, 5))
    seen = y > np.log([1, 1, 1, 2, 2])
    kept = seen.sum(axis=1) >= 2
    assert np.exp(sample.sampler.log_kept(theta)) == pytest.approx(kept.mean(), abs=4 * stats.sem(kept))
    values = ((sign * y - sample.data.centre) * seen)[kept]
    pairs = [
        (drawn.exact, seen[kept].sum(axis=1)),
        (-drawn.gram[0, 1], values.sum(axis=1)),
        (drawn.gram[1, 1], (values**2).sum(axis=1)),
    ]
    pairs.append((drawn.counts[1 if sign > 0 else 0], 2 - seen[kept, 3:].sum(axis=1)))
    assert drawn.exact.min() == 2
    for ours, plain in pairs:
        assert ours.mean() == pytest.approx(plain.mean(), abs=4 * np.hypot(stats.sem(ours), stats.sem(plain)))
    assert stats.ks_2samp(*pairs[2]).pvalue > 1e-4


def test_the_sampler_fills_shared_cells_in_proportion():
    sample = problem(["<1", "[1-2]", "[2-3]", 4, 5, 6, ">8"] * 3)
    (chunk,) = chunks((7,), 8000, 10)
    drawn, _ = sample.sampler.draw(sample.fit.point, chunk)
    delta, h = sample.fit.point[:, 0]
    expected = 21 * (stats.norm.cdf(drawn.cells.high * h - delta) - stats.norm.cdf(drawn.cells.low * h - delta))
    assert len(expected) == 4
    assert (np.abs(drawn.counts.mean(axis=1) - expected) < 4 * stats.sem(drawn.counts, axis=1)).all()


def test_limit_sizes_by_nonparametric_maximum_likelihood():
    assert problem(datasets.load_atrazine()["result"]).design.shares == pytest.approx([21.3, 2.7], abs=0.05)
    assert problem(datasets.load_zinc()["result"]).design.shares == pytest.approx([16.5, 49.5])


def test_a_detect_under_its_limit_was_not_censorable():
    design = problem(["<1", "<1", 0.5, 2, 3], limit=1).design
    assert (np.isinf(design.limits).tolist(), design.sizes.tolist(), design.source) == (
        [True, False],
        [1, 4],
        "rows",
    )
    assert problem(["<1", "<1", 0.5, 2, 3, 4]).design.shares == pytest.approx([2, 4])
