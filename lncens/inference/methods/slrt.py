"""The signed root of the likelihood ratio, referred to the standard normal: profile likelihood limits."""

from ...core.protocols import Target
from ..method import Method, TailProbabilities
from ..problem import Problem


class SignedRoot(Method[Problem]):
    """r = sign(estimate - value) sqrt(2 (free - constrained log-likelihood)); the single-limit paper, section 3.2.2."""

    name = "slrt"
    takes_bound = True
    takes_spread = True

    def tails(self, target: Target, value: float) -> TailProbabilities:
        return TailProbabilities.normal(self.problem.signed_root(target, value)[0])
