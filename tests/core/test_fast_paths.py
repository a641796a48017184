"""The quick solvers and tables must give what the general ones do. All data are synthetic."""

import numpy as np
import pytest
from scipy import special

from lncens import CensoredLognormal
from lncens.core import newton_2d
from lncens.core.newton import LOOSE, TIGHT
from lncens.core.normal import score_of_exponential, tabled_tail_terms
from lncens.core.random_streams import chunks
from lncens.core.target import MEAN, LogEstimand

pytestmark = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning")


def test_the_tables_against_scipy():
    z = np.random.default_rng(0).uniform(-40, 12, 100_000)
    assert np.abs(tabled_tail_terms(z)[0] - special.log_ndtr(z)).max() < 1e-8
    t = np.exp(np.random.default_rng(0).uniform(-30, np.log(1000), 100_000))
    assert np.abs(score_of_exponential(t) + special.ndtri_exp(-t)).max() < 6e-6


@pytest.mark.parametrize("max_gsd", [None, 3])
@pytest.mark.parametrize(
    "values", [["<1"] * 60 + [1.1, 9], ["<1", "<3", "<3", 1.4, 2, 7], [">8"] * 5 + [2, 3, 7], ["<1", ">9", 2, 3]]
)
def test_the_written_out_solvers_find_what_the_general_one_does(monkeypatch, values, max_gsd):
    problem = CensoredLognormal(values, max_gsd=max_gsd).fit()._problem
    (chunk,) = chunks((0,), 1000, 10)
    drawn, usable = problem.sampler.draw(problem.fit.point, chunk)
    kept = np.flatnonzero(usable & (drawn.exact > 0))

    def max_logliks(tolerance):
        samples = drawn.take(kept)
        free, found = samples.fit(tolerance), []
        for target in MEAN, LogEstimand.percentile(0.95):
            for value in problem.estimate(target) + np.array([-1.0, 3.0]):
                near = problem.signed_root(target, value)[1]
                found.append(target.constrain(samples, value, free.point, tolerance, near).value)
        return np.array([free.value, *found])

    quick = max_logliks(LOOSE)
    monkeypatch.setattr(newton_2d, "MAX_CELLS", -1)
    # The last step gains under LOOSE ** (2 / 3), and must leave less than it gains.
    assert np.abs(quick - max_logliks(TIGHT)).max() < LOOSE ** (2 / 3)
