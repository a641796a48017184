"""The search for a limit, on made-up p-value functions whose limits and errors are known in closed form."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import norm

from lncens.core.target import MEAN
from lncens.inference.method import Method, TailProbabilities
from lncens.inference.pvalue_function import PValueFunction

Z_95 = norm.isf(0.05)
P_ERROR = 0.002


class Normal(Method):
    """The estimate is 0, and is standard normal about the true value."""

    def __init__(self, detects=20, n_sim=10_000):
        super().__init__(SimpleNamespace(detects=detects), n_sim, seed=0)
        self.runs = []

    def signed_root(self, target, value):
        return -value

    def score(self, value):
        return -value

    def tails(self, target, value):
        self.runs.append(value)
        return TailProbabilities.normal(self.score(value), P_ERROR if self.simulated else 0.0)


class Simulated(Normal):
    simulated = True
    monotone = False


class WithPilot(Simulated):
    def pilot(self):
        return Simulated(self.problem.detects, n_sim=512)


class SecondPeak(Normal):
    """The p-value falls to 0.004 at 2.67, rises to 0.16 at 4, and then falls for good."""

    monotone = False

    def score(self, value):
        return max(-value, -1 - 1.25 * abs(value - 4))


class LevelsOff(Normal):
    monotone = False

    def score(self, value):
        return max(-value, -1.0)


def function_of(method):
    return PValueFunction(method, lambda x: (MEAN, x), estimate=0.0, scale=1.0)


@pytest.mark.parametrize("direction", [-1, 1])
def test_an_analytic_limit_is_the_normal_quantile_and_has_no_error(direction):
    assert function_of(Normal()).limit(0.05, direction) == pytest.approx((direction * Z_95, 0.0), abs=1e-10)


@pytest.mark.parametrize("kind", [Simulated, WithPilot])
@pytest.mark.parametrize("detects", [3, 20])
def test_a_simulated_limit_has_the_error_of_its_pvalue_divided_by_the_slope(kind, detects):
    limit, error = function_of(kind(detects)).limit(0.05, 1)
    assert limit == pytest.approx(Z_95, abs=1e-3)
    assert error == pytest.approx(P_ERROR / norm.pdf(Z_95))


def test_a_method_with_a_pilot_runs_in_full_only_on_either_side_of_the_limit():
    method = WithPilot()
    function_of(method).limit(0.05, 1)
    inner, outer = sorted(method.runs)
    assert inner < Z_95 < outer


def test_the_limit_and_the_test_both_allow_for_a_second_peak():
    function = function_of(SecondPeak(detects=3))
    assert function.tails(2.5).less < 0.01
    assert function.limit(0.05, 1)[0] == pytest.approx(4 + (Z_95 - 1) / 1.25)
    assert function.pvalue(2.5, 1) > 0.1
    assert not function.rejects(2.5, 1, 0.05)
    assert function.rejects(4.6, 1, 0.05)


def test_a_pvalue_that_never_falls_to_alpha_gives_an_infinite_limit():
    assert function_of(LevelsOff(detects=2)).limit(0.05, 1) == (np.inf, 0.0)
