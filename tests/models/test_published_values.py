"""Published and independently computed values.

The papers are those cited in docs/mathematics.md. "Checked" values come from EnvStats, survreg, or a separate
implementation with 100,000 draws or more.
"""

from functools import cache

import numpy as np
import pytest

from lncens import CensoredLognormal, compare_means, datasets, kaplan_meier, ros

SIZES = {
    "atrazine": {0.01: 18, 0.05: 6},
    "atrazine 22/2": {0.01: 22, 0.05: 2},
    "zinc": {3: 8, 10: 58},
    "zinc 33/33": {3: 33, 10: 33},
}


@cache
def fit(name):
    if name == "complete":
        return CensoredLognormal(datasets.load_oil_mist()["measured"]).fit()
    return CensoredLognormal(
        getattr(datasets, f"load_{name.split()[0]}")()["result"], limit_sizes=SIZES.get(name)
    ).fit()


def agrees(value, reference, error=0.0):
    """Within the reference's rounding and four standard errors."""
    rounding = 0.5 * 10.0 ** -len(reference.partition(".")[2])
    return abs(value - float(reference)) <= rounding + 4 * error


@pytest.mark.parametrize(
    ("name", "mu", "sigma"),
    [
        ("oil_mist", "0.992791", "0.320799"),
        ("locomotive", "5.116925", "0.705494"),
        ("atrazine", "-4.2055549", "1.4624312"),
        ("zinc", "2.455905", "0.576531"),
    ],
)
def test_estimates(name, mu, sigma):
    assert agrees(fit(name).mu, mu)
    assert agrees(fit(name).sigma, sigma)


def test_atrazine_errors_and_likelihood():
    assert agrees(fit("atrazine").bse["Intercept"], "0.3527342")
    assert agrees(fit("atrazine").bse["log_sigma"], "0.2151585")
    assert agrees(fit("atrazine").llf, "9.3830218")


def plain_error(results, method, side, alpha, p, bound):
    """A reference made with plain draws has a binomial error in p, which the curve's slope turns into a limit's."""
    tail = alpha / 2 if side == "two-sided" else alpha
    ask = results.conf_int_mean if p is None else lambda **k: results.percentile_limit(p, **k)
    near, far = (getattr(ask(alpha=tail * k, side=bound, method=method), bound) for k in (1.2, 0.8))
    return abs(far - near) / (0.4 * tail) * np.sqrt(tail * (1 - tail) / 100_000)


LIMITS = [
    ("oil_mist", None, "slrt", "2.4148", "3.3524", ("2.3249", "3.4953")),
    ("oil_mist", None, "mslrt", "2.3612", "3.4346", ("2.2614", "3.6215")),
    ("oil_mist", None, "gv-order", "2.387", "3.468", ("2.288", "3.663")),
    ("oil_mist", None, "slrt-pb2", "2.392", "3.409", ("2.290", "3.571")),
    ("oil_mist", 0.9, "slrt", None, "5.3377", None),
    ("oil_mist", 0.9, "mslrt", None, "5.9150", None),
    ("oil_mist", 0.9, "gv-order", None, "5.846", None),
    ("complete", 0.9, "exact", None, "5.233307", None),
    ("complete", None, "exact", None, "3.379607", ("2.437665", "3.514410")),
    ("locomotive", 0.1, "slrt", "55.783", None, None),
    ("locomotive", 0.1, "mslrt", "54.422", None, None),
    ("locomotive", 0.1, "gv-order", "54.81", None, None),
    ("atrazine", None, "slrt", None, "0.1387665", ("0.0215", "0.2038")),
    ("atrazine", None, "slrt-pb1", None, "0.1655", ("0.0217", "0.2573")),
    ("atrazine", None, "slrt-pb2", None, "0.1658", ("0.0217", "0.2569")),
    ("atrazine", None, "gv", None, "0.1706", ("0.0228", "0.2613")),
    ("atrazine 22/2", None, "gv", None, "0.1661", ("0.0227", "0.2464")),
    ("atrazine", 0.9, "slrt", None, "0.2371", None),
    ("atrazine", 0.9, "slrt-pb1", None, "0.267", None),
    ("atrazine", 0.9, "slrt-pb2", None, "0.2675", None),
    ("atrazine", 0.9, "gv", None, "0.271", None),
    ("zinc", 0.9, "slrt", None, "29.228", None),
    ("zinc", 0.9, "slrt-pb1", None, "29.57", None),
    ("zinc", 0.9, "slrt-pb2", None, "29.58", None),
    ("zinc", 0.9, "gv", None, "29.74", None),
    ("zinc 33/33", 0.9, "gv", None, "29.57", None),
]


@pytest.mark.parametrize(("name", "p", "method", "lower", "upper", "both"), LIMITS)
def test_limits(name, p, method, lower, upper, both):
    results = fit(name)
    cases = [
        ("lower", "lower", lower),
        ("upper", "upper", upper),
        *zip(["two-sided"] * 2, ["lower", "upper"], both or ()),
    ]
    for side, bound, reference in (case for case in cases if case[2]):
        interval = (
            results.conf_int_mean(side=side, method=method)
            if p is None
            else results.percentile_limit(p, side=side, method=method)
        )
        ours = getattr(interval, f"{bound}_mcse")
        theirs = plain_error(results, method, side, 0.05, p, bound) if interval.n_sim else 0.0
        assert agrees(getattr(interval, bound), reference, np.hypot(ours, theirs)), (side, interval)


def test_cross_checks_match_envstats():
    results = datasets.load_atrazine()["result"]
    assert agrees(kaplan_meier(results).mean, "0.04260417")
    assert agrees(ros(results).mean, "0.04065147")


def groups(frame, sizes=(None, None)):
    return [
        CensoredLognormal(part, limit_sizes=size).fit()
        for (_, part), size in zip(frame.groupby("group")["result"], sizes)
    ]


def assert_interval(interval, lower, upper, log=False):
    for value, error, reference in [
        (interval.lower, interval.lower_mcse, lower),
        (interval.upper, interval.upper_mcse, upper),
    ]:
        error *= np.sqrt(1.1)  # The reference is a run ten times as long.
        assert agrees(np.log(value), reference, error / value) if log else agrees(value, reference, error)


def test_the_simulated_pair():
    sizes = [dict.fromkeys(np.exp([-0.049, 0.493]), 16), dict.fromkeys(np.exp([-0.287, 0.12, 0.5]), 13)]
    first, second = groups(datasets.load_simulated_pair(), sizes)
    # Table V was computed before the values were rounded to three decimals, which moves the third decimal.
    np.testing.assert_allclose(
        [first.mu, first.sigma, second.mu, second.sigma], [0.846, 2.032, 0.328, 1.409], atol=1e-3
    )
    assert_interval(compare_means(first, second, method="gv"), "0.178", "3.990", log=True)
    assert_interval(compare_means(first, second, "diff", method="gv"), "1.36", "202")


@pytest.mark.filterwarnings("ignore:There are too few detects")
def test_urine():
    first, second = groups(datasets.load_urine())
    ratio = compare_means(first, second, method="gv")
    assert agrees(ratio.estimate, "0.9619")
    assert_interval(ratio, "-3.30", "1.83", log=True)
    assert_interval(compare_means(first, second, "diff", "median", method="gv"), "-8.09", "10.31")
