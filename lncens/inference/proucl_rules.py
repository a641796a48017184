"""Which conventional limit ProUCL 5.2's published rules suggest.

ProUCL itself was not run. The rules are those of its Technical Guide's Appendix C, as the open implementation OpenUCL
reports them. docs/conventional-ucls.md has them as a table.
"""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..core.gamma import corrected_shape, fitted_shape
from .fit_tests import FEWEST_TESTED, LEVELS, fits

_ALPHA = 0.05  # ProUCL suggests a limit only at 95%.
_FEWEST_IF_NOT_NORMAL = 10
_LARGE_FOR_GAMMA = 50
_SMALL_FOR_CENSORED_GAMMA = 15
_SMALL_SHAPE = 0.5
_SMALL_CENSORED_SHAPE = 1.0
_LARGE_FOR_H = 28
_LARGE_FOR_CENSORED_H = 75
_LARGEST_FOR_H = 1001  # where its table of H ends
_LARGE_LOG_SD = 1.5


class Suggestion(NamedTuple):
    """The limits that the rules allow, the first of which is the one to report, and the reason in a sentence."""

    methods: tuple[str, ...]
    reason: str

    def explanation(self) -> str:
        """Return the reason, and say so if the rules allow no limit, or a second one."""
        if not self.methods:
            return f"No limit is suggested. {self.reason}"
        return self.reason + "".join(f' The rules also allow "{method}".' for method in self.methods[1:])


def suggest(detects: Array, n: int, alpha: float) -> Suggestion:
    """Apply the rules to a sample of n results, of which at least two detects differ."""
    if not np.isclose(alpha, _ALPHA):
        return Suggestion((), "ProUCL's rules suggest a limit only at 95% confidence.")
    is_censored = len(detects) < n
    subject = "The detects" if is_censored else "The results"
    if fits("normal", detects):
        return Suggestion(("t",), f"{subject} pass a test of normality.")
    is_untested = len(detects) < FEWEST_TESTED
    if n < _FEWEST_IF_NOT_NORMAL:
        finding = "are too few to test for normality" if is_untested else "are not normal"
        return Suggestion((), f"{subject} {finding}, and n is under {_FEWEST_IF_NOT_NORMAL}.")
    for distribution, rule in {"gamma": _gamma_rule, "lognormal": _lognormal_rule}.items():
        if fits(distribution, detects):
            methods, condition = rule(detects, n)
            return Suggestion(methods, f"{subject} pass a test of the {distribution} distribution, and {condition}.")
    *others, last = LEVELS
    finding = "are too few to test for any distribution" if is_untested else f"are not {', '.join(others)} or {last}"
    return Suggestion(("t",), f"{subject} {finding}.")


def _gamma_rule(detects: Array, n: int) -> tuple[tuple[str, ...], str]:
    shape = float(fitted_shape(detects[None])[0])
    if len(detects) == n and shape < _SMALL_SHAPE:
        return ("gamma-adjusted",), f"the shape, {shape:.3g}, is under {_SMALL_SHAPE:g}"
    shape = corrected_shape(shape, len(detects))
    if len(detects) < n < _SMALL_FOR_CENSORED_GAMMA and shape <= _SMALL_CENSORED_SHAPE:
        condition = f"the shape, {shape:.3g}, is at most {_SMALL_CENSORED_SHAPE:g}"
        return ("bootstrap-t", "h"), f"{condition} with n under {_SMALL_FOR_CENSORED_GAMMA}"
    if n < _LARGE_FOR_GAMMA:
        return ("gamma-adjusted",), f"n is under {_LARGE_FOR_GAMMA}"
    return ("gamma-approximate",), f"n is {_LARGE_FOR_GAMMA} or more"


def _lognormal_rule(detects: Array, n: int) -> tuple[tuple[str, ...], str]:
    is_censored = len(detects) < n
    if n > _LARGEST_FOR_H and not is_censored:
        return (), f"n is over {_LARGEST_FOR_H:,}, where ProUCL's table of H ends"
    large = _LARGE_FOR_CENSORED_H if is_censored else _LARGE_FOR_H
    if n >= large:
        return ("h",), f"n is {large} or more"
    log_sd = np.log(detects).std(ddof=1)
    condition = f"the SD of their logarithms, {log_sd:.3g}, is"
    if log_sd < _LARGE_LOG_SD:
        return ("t", "bootstrap-bca") if is_censored else ("h",), f"{condition} under {_LARGE_LOG_SD:g}"
    return () if is_censored else ("t",), f"{condition} {_LARGE_LOG_SD:g} or more with n under {large}"
