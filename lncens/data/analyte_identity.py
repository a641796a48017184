"""Which analytes are not lognormal: pH, which is already a logarithm, and those whose results can be negative."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._typing import Array
from .groups import folded, label_text
from .units import known_unit

# A number after it makes "pH" a place, as in PH-1, or a method's end point, as in "Alkalinity to pH 4.5". But 20 and 25
# are the temperatures that it is reported at, and 1:5 is a soil's dilution.
_PH_WORD = r"(?i:(field|lab|soil|water|insitu)?ph(field|lab|value|wert|units?)?)"
_PH_NAME = re.compile(rf"(pH(?![a-z])|(?<![A-Za-z]){_PH_WORD}(?![A-Za-z]))(?![-_ ]?(?!2[05]|1:)\d| ?[<>=≥≤])")
_PH_CODE = re.compile(r"(?i)p?0040[03]")  # USGS's parameter codes for pH, in the field and in the lab
_OXYGEN = re.compile(
    r"(?i)\bdiss(olved|\.)? ?(oxygen|o2)|\boxygen\W+diss|ox[yií]g[eè]n[eo] dis|sauerstoff(?!bedarf)|zuurstof\b"
    r"|^(field\W*)?([lor]?d\.?o\.?|oxygen|o2)(\W*(\(.*|field|sat.*|conc.*|mg.*|%))?$"
)
_PH_UNIT = re.compile(r"(?i)s\.? ?u\.?|(std\.?|standard|ph) ?units?|std|ph")
_DECIBELS = re.compile(r"(?<![A-Za-z])(dB[AC]?|LEX|LA?eq|L(EP|ep),?d)(?![A-Za-z])")
_SIGNED_NAME = re.compile(
    r"(?<![A-Za-z])(Eh|(?i:orp|redox|oxidation.{0,3}reduction|temp|temperature|elevation))(?![A-Za-z])(?![-_ ]?\d)"
)
_SIGNED_UNIT = re.compile(r"(?i)mv|millivolts?|(deg(rees?)?\.? ?|[°º] ?)[cf](elsius)?|‰|per ?mil+e?")
_MISSING_CODES = (-999.0, -999.9, -999.99, -9999.0, -99999.0, -999999.0)  # what loggers write for no reading


def plain_name(name: object) -> str:
    return folded(label_text(name))


class AnalyteIdentity(NamedTuple):
    """What identifies an analyte: its results' labels, the name of their column, and their unit."""

    names: tuple[str, ...] = ()
    unit: str = ""
    analyte: str = ""  # the one of those names that is most likely the analyte's

    @property
    def is_ph(self) -> bool:
        """Is it pH?

        The name is enough, even beside another unit, since labs often fill one unit down a whole column.
        """
        is_named = any(_PH_NAME.search(name) or _PH_CODE.fullmatch(name) for name in self.names)
        return is_named or _PH_UNIT.fullmatch(self.unit) is not None

    @property
    def can_fail_by_falling(self) -> bool:
        """Is it pH or dissolved oxygen, whose standards are usually ranges or minima?"""
        return self.is_ph or any(_OXYGEN.search(name.replace("_", " ")) for name in self.names)

    @property
    def is_in_decibels(self) -> bool:
        is_noise = not self.unit and "noise" in map(plain_name, self.names)
        return is_noise or any(_DECIBELS.search(text) for text in (self.unit, *self.names))

    @property
    def has_no_true_zero(self) -> bool:
        """Is it a potential, a temperature, an elevation or an isotope ratio?"""
        # The name of a concentration may only mention one, as "Iron, redox" does.
        found = _SIGNED_NAME.match if "/" in self.unit else _SIGNED_NAME.search
        return bool(_SIGNED_UNIT.fullmatch(self.unit) or any(map(found, self.names)))

    @property
    def is_on_an_interval_scale(self) -> bool:
        """Is it pH, a temperature or the like, for which the ratio of two results means nothing?"""
        return self.is_ph or self.has_no_true_zero

    @property
    def is_activity(self) -> bool:
        """Is it radioactivity? That is a count less the counter's background, so labs report negative results."""
        unit = known_unit(self.unit)
        return unit is not None and unit.dimension.startswith("activity")

    def is_among(self, listed: Iterable[object]) -> bool:
        return not set(map(plain_name, listed)).isdisjoint(map(plain_name, self.names))

    def may_be_negative(self, listed: Iterable[object]) -> bool:
        return self.has_no_true_zero or self.is_activity or self.is_among(listed)


def signed_rows(labels: Sequence[pd.Series | Array], units: Array, title: str, listed: Sequence[object]) -> Array:
    """Mark the rows whose results may be zero or less. `title` is the name of the column of results."""
    table = pd.DataFrame({k: np.asarray(column, dtype=object) for k, column in enumerate([*labels, units])})
    kinds = table.groupby(list(table.columns), sort=False, dropna=False).ngroup().to_numpy()
    distinct = table.iloc[np.unique(kinds, return_index=True)[1]].map(label_text).to_numpy()
    return np.array([AnalyteIdentity((*row[:-1], title), row[-1]).may_be_negative(listed) for row in distinct], bool)[
        kinds
    ]


def is_nonpositive_measurement(values: Array) -> Array:
    """Mark the numbers of zero or less that are real measurements, and not missing-value codes such as -999."""
    return (values <= 0) & np.isfinite(values) & ~np.isin(values, _MISSING_CODES)
