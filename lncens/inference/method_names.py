"""The plain name of each method, which summaries print beside its code. docs/methods.md describes the methods."""

_BOOTSTRAP = "parametric bootstrap of the likelihood ratio"

METHOD_NAMES = {
    # Limits and tests for a mean, a percentile, an exceedance or a comparison.
    "exact": "exact method for uncensored data",
    "slrt-pb2": _BOOTSTRAP,
    "slrt-pb2-guarded": f"{_BOOTSTRAP} with a guard for small samples",
    "slrt-pb2-bounded": f"{_BOOTSTRAP} under a bound on the GSD",
    "slrt-pb2-quadrature": "likelihood ratio calibrated by numerical integration under a bound on the GSD",
    "slrt-pb2-band": f"{_BOOTSTRAP} interpolated between rows",
    "slrt-pb1": "likelihood ratio standardised by a parametric bootstrap",
    "spread": "likelihood ratio calibrated by simulation from a borrowed spread",
    "spread-exact": "numerical integration over a borrowed spread",
    "slrt": "profile likelihood",
    "mslrt": "modified signed likelihood ratio",
    "mslrt-skovgaard": "modified signed likelihood ratio with Skovgaard's approximation",
    "mslrt-skovgaard-band": "modified signed likelihood ratio with Skovgaard's approximation interpolated between rows",
    "gv": "generalized pivots",
    "gv-order": "generalized pivots from order statistics",
    "wald": "Wald's normal approximation",
    "taylor": "normal approximation on the measured scale",
    # A regression's coefficients and terms.
    "slrt-f": "likelihood ratio corrected through the F distribution",
    "wald-t": "Wald's statistic with Student's t",
    "cluster-t": "cluster-robust standard errors corrected for few clusters",
    "survey-t": "design-based likelihood ratio with Student's t",
    # These two serve several analyses, so their names are general.
    "chi2": "chi-square approximation",
    "bootstrap": "parametric bootstrap",
    # Prediction limits.
    "predictive": "predictive distribution by numerical integration",
    "spread-predictive": "predictive distribution under a borrowed spread",
    "plug-in": "formula for uncensored data applied to the censored estimates",
    "known-sigma": "normal limit with the GSD at its assumed bound",
    # Methods that fit no distribution, and the test of the fit.
    "robust": "Bayesian bootstrap with one unseen result",
    "km-t": "Kaplan-Meier mean with Student's t",
    "km-chebyshev": "Kaplan-Meier mean with Chebyshev's inequality",
    "nonparametric": "distribution-free limit from the ranks",
    "peto": "Peto-Peto rank test",
    "ppcc": "probability plot correlation test",
}


def method_name(code: str) -> str:
    """Return a method's plain name. A code that is already in words, such as "order statistic", is its own name."""
    return METHOD_NAMES.get(code, code)


def method_label(code: str) -> str:
    """Return the name with its code, as in "profile likelihood (slrt)"."""
    return f"{METHOD_NAMES[code]} ({code})" if code in METHOD_NAMES else code
