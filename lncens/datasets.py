"""Example data. Each frame has a `result` column of the censored dtype, and its source in ``attrs["source"]``."""

from pathlib import Path as _Path

import pandas as _pd

from .data.parse import to_censored as _to_censored

__all__ = [
    "load_atrazine",
    "load_fluoranthene",
    "load_locomotive",
    "load_oil_mist",
    "load_simulated_pair",
    "load_urine",
    "load_zinc",
]

_SINGLE = "Krishnamoorthy, Mallick and Mathew (2011), Technometrics 53, 72-83"
_MULTIPLE = "Krishnamoorthy, Mathew and Xu (2014), Journal of Environmental Statistics 6(5)"
_PAIRS = (
    "Krishnamoorthy, Mathew and Xu (2014), Comparison of means of two lognormal distributions based on "
    "samples with multiple detection limits"
)


def _load(name: str, source: str, unit: str, synthetic: bool = False) -> _pd.DataFrame:
    package = _Path(__file__).parent
    # The files sit inside an installed package, and beside the package in a checkout.
    folder = package / "_datasets" if (package / "_datasets").is_dir() else package.parent / "datasets"
    frame = _pd.read_csv(folder / f"{name}.csv", dtype={"result": str})
    frame["result"] = _to_censored(frame["result"])
    frame.attrs = {"source": source, "unit": unit, "synthetic": synthetic}
    return frame


def load_oil_mist() -> _pd.DataFrame:
    """14 oil mist measurements from a machining workshop, censored at 2.4; `measured` holds them uncensored.

    Source: Wild et al. (1996), as printed in Krishnamoorthy, Mallick and Mathew (2011), section 5.1.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> len(lncens.datasets.load_oil_mist())
    14
    """
    return _load("oil_mist", f"Wild et al. (1996), as printed in {_SINGLE}, section 5.1", "")


def load_locomotive() -> _pd.DataFrame:
    """Failure mileages, in thousands, of 96 locomotive controls; 59 were still running at 135.

    Source: Schmee and Nelson (1977), as printed in Krishnamoorthy, Mallick and Mathew (2011), table 7.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> len(lncens.datasets.load_locomotive())
    96
    """
    return _load("locomotive", f"Schmee and Nelson (1977), as printed in {_SINGLE}, table 7", "1000 miles")


def load_atrazine() -> _pd.DataFrame:
    """Atrazine (µg/L) in 24 Nebraska wells, with limits of 0.01 and 0.05.

    Source: Helsel (2005), who added the second limit, as printed in Krishnamoorthy, Mathew and Xu (2014), table 5.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> len(lncens.datasets.load_atrazine())
    24
    """
    return _load("atrazine", f"Helsel (2005), as printed in {_MULTIPLE}, table 5", "µg/L")


def load_zinc() -> _pd.DataFrame:
    """Zinc (µg/L) in 66 groundwater samples from the San Joaquin Valley, with limits of 3 and 10.

    Source: Millard and Deverel (1988), less an outlier of 620, as printed in Krishnamoorthy, Mathew and Xu
    (2014), table 6.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> len(lncens.datasets.load_zinc())
    66
    """
    return _load("zinc", f"Millard and Deverel (1988), as printed in {_MULTIPLE}, table 6", "µg/L")


def load_urine() -> _pd.DataFrame:
    """An analyte (µmol/L) in the urine of six workers under each of two control methods, `group` A and B.

    Source: Krishnamoorthy, Mathew and Xu (2014), the two-sample paper, example 2.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> len(lncens.datasets.load_urine())
    12
    """
    return _load("urine", f"{_PAIRS}, example 2", "µmol/L")


def load_simulated_pair() -> _pd.DataFrame:
    """Two synthetic samples, `group` 1 (32 rows, two limits) and 2 (39 rows, three), on the measured scale.

    Source: Krishnamoorthy, Mathew and Xu (2014), the two-sample paper, table IV, which prints their logarithms.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> len(lncens.datasets.load_simulated_pair())
    71
    """
    return _load("simulated_pair", f"{_PAIRS}, table IV", "", synthetic=True)


def load_fluoranthene() -> _pd.DataFrame:
    """A synthetic stand-in for 44 fluoranthene results (ng/L) from the Niagara River, which were never published.

    It is built to match the summary in El-Shaarawi and Naderisamani (1989), table 2, which is in
    ``attrs["published"]``: 27 detects, limits 0.35 and 0.4, lambda 0.16, mu -0.660, sigma 0.662, and a mean of
    0.618 (0.480, 0.755). It illustrates the Box-Cox model, and is no evidence that the fit is right.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> len(lncens.datasets.load_fluoranthene())
    44
    """
    source = "Synthetic, matched to El-Shaarawi and Naderisamani (1989), NWRI Contribution 89-175, table 2"
    frame = _load("fluoranthene_synthetic", source, "ng/L", synthetic=True)
    frame.attrs["published"] = {
        "lmbda": 0.16,
        "mu": -0.660,
        "sigma": 0.662,
        "mean": 0.618,
        "interval": (0.480, 0.755),
    }
    return frame
