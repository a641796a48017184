"""What `describe` asks of every group."""

from dataclasses import dataclass, replace

import numpy as np

from ... import _checks
from ..._typing import Seed
from ...core.target import LogEstimand
from ...inference import quantity
from ...inference.analysis import Analysis, check_alpha, check_draws
from ...inference.problems.one_sample import OneSample
from ...inference.registry import METHODS
from ...inference.robust_limit import ROBUST
from ...inference.spread import Borrowing, borrowing
from ..decisions.monte_carlo import IntervalSource
from ..limit_cache import CachedAnalysis, StandardisedSample
from ..scales import LOGNORMAL


@dataclass(frozen=True, kw_only=True)
class DescribeSettings:
    """What is asked of every group."""

    p: float
    alpha: float
    method: str
    n_sim: int
    seed: int
    max_gsd: float | None
    spread: Borrowing = None
    ucl: str = LOGNORMAL  # the limit on which the mean's pass rests
    mean_only: bool = False
    conventional: bool = False
    geometric_mean_ci: bool = False

    @classmethod
    def checked(
        cls,
        *,
        p: float,
        alpha: float,
        method: str,
        n_sim: int,
        rng: Seed,
        max_gsd: float | None,
        spread: object = None,
        ucl: str = LOGNORMAL,
        mean_only: bool = False,
        conventional: bool = False,
        geometric_mean_ci: bool = False,
    ) -> "DescribeSettings":
        return cls(
            p=_checks.probability(p, "p", 0.95),
            method=_checks.one_of(method, "method", ["auto", *METHODS]),
            alpha=check_alpha(alpha),
            n_sim=check_draws(n_sim),
            seed=_checks.seed_from(rng),
            max_gsd=_checks.gsd_bound(max_gsd),
            spread=borrowing(spread, _checks.gsd_bound(max_gsd)),
            ucl=_checks.one_of(ucl, "ucl", (LOGNORMAL, ROBUST)),
            mean_only=_checks.flag(mean_only, "mean_only"),
            conventional=_checks.flag(conventional, "conventional"),
            geometric_mean_ci=_checks.flag(geometric_mean_ci, "geometric_mean_ci"),
        )

    @property
    def is_robust(self) -> bool:
        return self.ucl == ROBUST

    @property
    def has_lognormal_ucl(self) -> bool:
        """Whether the mean's lognormal UCL is wanted. It is the slow part of a table of means."""
        return not (self.is_robust and self.mean_only)

    @property
    def assumes_spread(self) -> bool:
        return self.max_gsd is not None or self.spread is not None

    @property
    def plain(self) -> "DescribeSettings":
        """The settings for a limit under a different assumption, to which the user's own method may not apply."""
        return replace(self, method="slrt" if self.method == "slrt" else "auto")

    def analyse(
        self, problem: OneSample, shape: StandardisedSample | None, name: str, about: LogEstimand | float
    ) -> IntervalSource:
        """`about` is a target, or a threshold whose exceedance is wanted."""
        if shape is not None and problem.spread is None:
            return CachedAnalysis.of(shape, problem.max_gsd, name, about, self.method, self.n_sim, self.seed)
        asked = quantity.of(name, problem, about if isinstance(about, LogEstimand) else float(np.log(about)))
        return Analysis(asked, self.method, self.n_sim, self.seed)
