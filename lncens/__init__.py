"""Calibrated confidence limits for lognormal data with detection limits and other censoring.

The names in ``__all__`` are the public API. Each loads on first use.
"""

import importlib as _importlib
import os as _os
import sys as _sys
import typing as _typing

from ._errors import DataError, DataWarning, InferenceWarning
from ._old_paths import register_removed_modules as _register_removed_modules
from ._version import __version__

if _typing.TYPE_CHECKING:
    from . import datasets, simulate
    from .analyses.compare import compare_means
    from .analyses.compare_groups import compare_groups
    from .analyses.correlate import Correlation, correlate
    from .analyses.describe.table import describe
    from .analyses.exposure.assessment import ExposureAssessment, assess_exposure
    from .analyses.exposure.table import assess_exposure_groups
    from .analyses.groundwater.assessment import assess_standards
    from .analyses.groundwater.monitor import monitor
    from .analyses.outliers.screen import screen_outliers
    from .analyses.site.assessment import assess_site
    from .analyses.site.proucl import to_proucl
    from .analyses.spread import estimate_spread
    from .analyses.totals.table import total
    from .analyses.trend.table import trend
    from .data.array import CensoredArray, CensoredDtype
    from .data.parse import to_censored
    from .data.scalar import CensoredValue
    from .inference.outcomes import HypothesisTest, Interval
    from .inference.region import ConfidenceRegion
    from .inference.spread import Spread
    from .io.read import read_results
    from .models.boxcox import CensoredBoxCox, CensoredBoxCoxResults
    from .models.compare import Comparison
    from .models.conventional_ucls import conventional_ucls
    from .models.crosschecks import ROS, KaplanMeier, kaplan_meier, ros
    from .models.lists import interval_frame
    from .models.lognormal import CensoredLognormal
    from .models.lognormal_results import CensoredLognormalResults
    from .models.mixed import CensoredLognormalMixed
    from .models.mixed_results import CensoredLognormalMixedResults
    from .models.plots import plot_cdf, plot_profile, plot_qq
    from .models.pooled_fits import pool_fits
    from .models.publication import publication_table
    from .models.robust_ucl import robust_ucl
    from .report.any_page import write_page
    from .report.coefficient_plot import plot_coefficients
    from .report.data_plots import plot_box, plot_scatter
    from .report.forest import plot_forest
    from .report.page import write_report

_HOMES = {
    "data.array": ("CensoredArray", "CensoredDtype"),
    "io.read": ("read_results",),
    "data.parse": ("to_censored",),
    "data.scalar": ("CensoredValue",),
    "inference.outcomes": ("HypothesisTest", "Interval"),
    "inference.spread": ("Spread",),
    "analyses.spread": ("estimate_spread",),
    "inference.region": ("ConfidenceRegion",),
    "models.boxcox": ("CensoredBoxCox", "CensoredBoxCoxResults"),
    "models.compare": ("Comparison",),
    "analyses.compare": ("compare_means",),
    "models.crosschecks": ("ROS", "KaplanMeier", "kaplan_meier", "ros"),
    "models.robust_ucl": ("robust_ucl",),
    "models.conventional_ucls": ("conventional_ucls",),
    "analyses.compare_groups": ("compare_groups",),
    "analyses.correlate": ("Correlation", "correlate"),
    "analyses.exposure.assessment": ("ExposureAssessment", "assess_exposure"),
    "analyses.exposure.table": ("assess_exposure_groups",),
    "models.mixed": ("CensoredLognormalMixed",),
    "models.mixed_results": ("CensoredLognormalMixedResults",),
    "analyses.groundwater.monitor": ("monitor",),
    "analyses.groundwater.assessment": ("assess_standards",),
    "analyses.site.assessment": ("assess_site",),
    "analyses.site.proucl": ("to_proucl",),
    "analyses.totals.table": ("total",),
    "analyses.outliers.screen": ("screen_outliers",),
    "analyses.trend.table": ("trend",),
    "analyses.describe.table": ("describe",),
    "models.lognormal": ("CensoredLognormal",),
    "models.lognormal_results": ("CensoredLognormalResults",),
    "report.page": ("write_report",),
    "report.any_page": ("write_page",),
    "models.lists": ("interval_frame",),
    "models.pooled_fits": ("pool_fits",),
    "models.publication": ("publication_table",),
    "report.coefficient_plot": ("plot_coefficients",),
    "report.forest": ("plot_forest",),
    "report.data_plots": ("plot_box", "plot_scatter"),
    "models.plots": ("plot_cdf", "plot_profile", "plot_qq"),
}

__all__ = [
    "ROS",
    "CensoredArray",
    "CensoredBoxCox",
    "CensoredBoxCoxResults",
    "CensoredDtype",
    "CensoredLognormal",
    "CensoredLognormalMixed",
    "CensoredLognormalMixedResults",
    "CensoredLognormalResults",
    "CensoredValue",
    "Comparison",
    "ConfidenceRegion",
    "Correlation",
    "DataError",
    "DataWarning",
    "ExposureAssessment",
    "HypothesisTest",
    "InferenceWarning",
    "Interval",
    "KaplanMeier",
    "Spread",
    "__version__",
    "assess_exposure",
    "assess_exposure_groups",
    "assess_site",
    "assess_standards",
    "compare_groups",
    "compare_means",
    "conventional_ucls",
    "correlate",
    "datasets",
    "describe",
    "estimate_spread",
    "interval_frame",
    "kaplan_meier",
    "monitor",
    "plot_box",
    "plot_cdf",
    "plot_coefficients",
    "plot_forest",
    "plot_profile",
    "plot_qq",
    "plot_scatter",
    "pool_fits",
    "publication_table",
    "read_results",
    "robust_ucl",
    "ros",
    "screen_outliers",
    "simulate",
    "to_censored",
    "to_proucl",
    "total",
    "trend",
    "write_page",
    "write_report",
]


def __getattr__(name: str) -> _typing.Any:
    if name in ("datasets", "simulate"):
        return _importlib.import_module(f".{name}", __name__)
    for module, names in _HOMES.items():
        if name in names:
            return getattr(_importlib.import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)


def _is_the_command() -> bool:
    program = _sys.argv[0] if _sys.argv else ""
    if program == "-m":
        return _sys.orig_argv[-len(_sys.argv)] in ("lncens", "-mlncens")
    return _os.path.basename(program) in ("lncens", "lncens.exe")


_register_removed_modules()

# Importing the package registers the dtype and the .cens accessor with pandas. The command puts that off,
# because loading pandas would more than double the time that --help takes.
if not _is_the_command():
    _importlib.import_module(".data", __name__)
