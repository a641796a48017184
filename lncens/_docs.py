"""The parameters and examples that many docstrings share. A line such as ``{alpha}`` stands for its entry."""

import inspect
import re
import textwrap
from typing import TypeVar

_Documented = TypeVar("_Documented")

_ENTRIES = {
    "alpha": ("float", "One minus the confidence level: 0.05 for 95%. Two-sided limits share it equally."),
    "side": ('{"two-sided", "lower", "upper"}', "Which limits. The other end of a one-sided interval is open."),
    "p": ("float", "Which percentile, as a share: 0.95 for the 95th."),
    "listed_p": ("float or list of float", "Which percentiles, as shares: 0.95 for the 95th."),
    "method": (
        "str",
        '"auto" picks the calibrated method for the data. The others are "exact", "slrt-pb2", "slrt-pb2-guarded", '
        '"slrt-pb1", "gv", "gv-order", "mslrt", "slrt", "wald" and "taylor"; with `max_gsd`, "slrt-pb2-bounded" and '
        '"slrt-pb2-quadrature"; with a borrowed spread, "spread" and "spread-exact"; and with covariates, '
        '"mslrt-skovgaard". A fit with clusters or weights takes only "auto" and "wald".',
    ),
    "n_sim": ("int", "How many samples a simulated method draws. The result reports its Monte Carlo error."),
    "optional_n_sim": (
        "int, optional",
        "How many samples a simulated method draws: by default 10,000, or 2,000 for a mixed model.",
    ),
    "details": (
        "bool",
        "Also show what only a specialist needs, such as Monte Carlo errors. No figure depends on it.",
    ),
    "rng": ("int, numpy Generator or None", "The seed. None draws a fresh one, which the result records."),
    "at": ("dict, optional", "For a model with covariates, their values at which the quantity is wanted."),
    "factor": ("str or list of str", "A variable of the formula. With several, each combination of them is a level."),
    "marginal_at": (
        "dict, optional",
        'Values at which to hold other variables, as in ``{"age": 40}``. A list of values is averaged over. For the '
        "factor itself, a list chooses its levels, and so a numeric variable can serve as the factor.",
    ),
    "average": (
        '{"equal", "observed"}',
        '"equal" gives equal weight to the levels of each other factor, and holds numbers at their means, as R\'s '
        'emmeans does. "observed" averages the log mean over the rows that were fitted. In a survey, the means of '
        "numbers and the average over rows are weighted.",
    ),
    "contrast_method": ("str", 'As in `conf_int`. "auto" is calibrated, as it is for the coefficients.'),
    "disp": ("optional", "Accepted as in statsmodels, and ignored, since fitting prints nothing."),
    "max_gsd": (
        "float, optional",
        "Assume that the geometric standard deviation is at most this. Limits then exist with one detect or none, "
        "and stay near the data when there are few detects.",
    ),
    "spread": (
        "Spread or str, optional",
        'Borrow the spread of similar groups: a `Spread`, "stormwater", "workplace", or with many groups "table". '
        "Limits then need no detect, and their confidence holds on average over such groups, not at every GSD.",
    ),
    "endog": ("array-like", "The results on the measured scale: anything that `to_censored` takes."),
    "missing": ('{"drop", "raise"}', "What to do with incomplete rows. Dropped rows are counted in the summary."),
    "data": ("DataFrame", "One result a row, as `read_results` gives."),
    "value": ("str", "The column of results."),
    "by": (
        "str, Series, pd.Grouper or a list of them, optional",
        "What defines the groups: columns by name, a Series of labels, which is aligned by its index, or a Grouper "
        'such as ``pd.Grouper(key="date", freq="YS")``. A blank is a group of its own.',
    ),
    "normal": (
        "str or list",
        "More analytes to model as normal, whose results may then be zero or less. pH, ORP, temperature and elevation "
        "are known by their names or units.",
    ),
    "n_jobs": ("int, optional", "Processes; -1 for all cores. By default `joblib.parallel_config` decides."),
    "progress": ("bool, optional", "By default a bar shows on long runs at a terminal or in a notebook."),
    "ax": ("matplotlib.axes.Axes, optional", "Where to draw. By default a new figure is made."),
    "censoring_keywords": ("", "Those of `to_censored`. With a table, they may name its columns."),
}
_FITS = {
    "zinc": 'results = lncens.CensoredLognormal(lncens.datasets.load_zinc()["result"]).fit()',
    "wells": 'results = lncens.CensoredLognormal(lncens.datasets.load_atrazine()["result"]).fit()',
    "river": 'results = lncens.CensoredBoxCox(lncens.datasets.load_fluoranthene()["result"]).fit()  # synthetic',
    "shifts": 'shifts = ["<1", 1.4, 1.1, 3.2, 5.1, 2.6, "<1", "<1", 1.3, 2.2, 1.6, 3.9, 6.5, 4.4, 9.8]\n'
    'results = lncens.CensoredLognormalMixed(shifts, list("AAABBBCCCDDDEEE")).fit()',
    "line": 'lab = pd.DataFrame({"x": range(8), "result": ["<1", "<1", 1.3, 1.1, 2.4, 2.9, 5.2, 6.1]})\n'
    'results = lncens.CensoredLognormal.from_formula("result ~ x", lab).fit()',
    "sites": 'values = ["<1", 1.4, 1.1, 1.9, 2.2, 3.9, 1.6, 4.1, 6.5, 4.4, 9.8, 3.2]\n'
    'lab = pd.DataFrame({"site": list("aaaabbbbcccc"), "result": values})\n'
    'results = lncens.CensoredLognormal.from_formula("result ~ site", lab).fit()',
    "metals": 'copper = ["<1", "<1", 1.4, 2.2, 1.1, 3.9, 5.2, 2.8, "<1", 7.5]\n'
    'found = lncens.correlate(copper, ["<5", 6, "<5", 11, 8, 14, 31, 9, "<5", 24])',
}
"""The lines with which examples begin."""

_WIDTH = 100


def _entries(match: re.Match[str]) -> str:
    """Return the text for one placeholder, at the placeholder's indentation."""
    if match[2] in _FITS:
        return textwrap.indent(_FITS[match[2]], f"{match[1]}>>> ")
    lines = []
    for name in match[2].split(", "):
        kind, text = _ENTRIES[name]
        name = re.sub("^(optional|listed|marginal|contrast)_", "", name)  # A prefix marks a variant of one parameter.
        lines += [f"{name} : {kind}" if kind else f"**{name}", textwrap.indent(textwrap.fill(text, _WIDTH), "    ")]
    return textwrap.indent("\n".join(lines), match[1])


def shared(thing: _Documented) -> _Documented:
    """Fill in the docstring of a function, or those of a class and its methods."""
    members = vars(thing).values() if inspect.isclass(thing) else ()
    for one in [thing, *(getattr(member, "__func__", member) for member in members)]:
        if (one is thing or inspect.isfunction(one)) and one.__doc__:
            one.__doc__ = re.sub(r"^( *)\{(\w+(?:, \w+)*)\}$", _entries, one.__doc__, flags=re.MULTILINE)
    return thing
