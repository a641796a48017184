"""The signed root of the likelihood ratio, referred to the standard normal: profile likelihood limits."""

from typing import Any

from .method import Method, Tails


class SignedRoot(Method):
    name = "slrt"

    def tails(self, target: Any, value: float) -> Tails:
        return Tails.normal(self.problem.signed_root(target, value)[0])
