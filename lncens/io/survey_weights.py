"""Notices a survey's weights among the columns that an analysis does not use."""

from collections.abc import Collection, Hashable

import pandas as pd

from .._codes import Code
from .._notes import Explanation, Note
from ..data.rows import quote_first_few
from . import headers
from .columns import rough_numbers
from .doubts.preview import MOST_ROWS

_WEIGHT = "(weight|wt|wgt|wght)s?"
_OF_A_SURVEY = (
    r"wt(mec|int|dr|ph|fs|tsa|s[a-z])[a-z\d]*(\dyr?|prp|pp)|wtdr(d1|2d)|wtpf[a-z]{2}\d"  # NHANES
    rf"|(sampling|survey|svy|design|(inverse)?probability|poststrat(ification)?|raking|raked){_WEIGHT}"
    r"|wgt(tp|sp)[a-z]*"  # US EPA's National Aquatic Resource Surveys
    r"|pweight|pwgtp|perwt|llcpwt|fnlwgt|wtfa[ac]?"  # Stata, and other national surveys
)
_FINAL = "final(wt|wgt)|(wt|wgt)final"
_WEIGHED_BEFORE = f"(initial|init|tare|pre|start|baseline){_WEIGHT}"  # A final weight beside one is from a balance.
_OF_ANYTHING = f"(sample|samp|final|person|analysis)?{_WEIGHT}"
_PSU = r"(sdmv|v|var)?psu(id)?|primarysamplingunit"
_STRATUM = r"(v|var)?strat(um|a)(id)?|sdmvstra|ststr"
_OF_A_BODY = r"(body|total|fork)?(height|ht|length)|bmi|amt|dose|evid"  # beside which a plain weight is the subject's


def unused_survey_weights(frame: pd.DataFrame, used: Collection[Hashable]) -> list[Note]:
    """Return a doubt if the frame has what looks like survey weights, and none of them is `used`."""

    def like(pattern: str) -> list[str]:
        # The whole name must match, so that one with a unit, such as "Weight (kg)", does not.
        return headers.like([name for name in frame.columns if not {"(", "["} & set(str(name))], pattern)

    has_design = bool(like(_PSU) and like(_STRATUM))
    plain = like(_OF_ANYTHING) if like(_PSU) or like(_STRATUM) else []
    if has_design and not plain:
        plain = like(f"{_WEIGHT}.*")
    named = like(_OF_A_SURVEY) + ([] if like(_WEIGHED_BEFORE) else like(_FINAL))
    if any(name in used for name in (*named, *plain)):
        return []
    # "WT" is a body weight far more often than not, so it needs both parts of a design beside it.
    plain = plain if has_design else [name for name in plain if headers.key(name) != "wt"]
    suspects = named or ([] if headers.like(frame.columns, f"{_OF_A_BODY}|{_WEIGHED_BEFORE}") else plain)
    weights = [name for name in suspects if _holds_weights(frame.loc[:, frame.columns == name].iloc[:MOST_ROWS, 0])]
    if not weights:
        return []
    cluster, strata = (repr(found[0]) if found else "..." for found in (like(_PSU), like(_STRATUM)))
    looks = "looks like a survey weight" if len(weights) == 1 else "look like survey weights"
    finding = (
        f"{quote_first_few(weights)} {looks}, but the results are unweighted. To use the survey's design, fit "
        f"CensoredLognormal.from_formula(..., weights={weights[0]!r}).fit(cluster={cluster}, strata={strata})."
    )
    why = Explanation(
        "Unweighted estimates describe the sample and not the population, and their confidence limits ignore the "
        "design. The manual's page on surveys explains how to choose the weight."
    )
    return [Note(finding, why, code=Code.UNWEIGHTED, name=Code.UNWEIGHTED.value, column=weights[0])]


def _holds_weights(column: pd.Series) -> bool:
    """Weights are numbers, and none is negative. Equal ones would change no estimate."""
    numbers = pd.Series(rough_numbers(column.astype(str))).dropna()
    return numbers.nunique() > 1 and numbers.min() >= 0


def unused_clusters(frame: pd.DataFrame) -> list[str]:
    """Return a doubt if a table that is fitted with weights and no clusters seems to have a column of them."""
    return [
        f"{name!r} looks like the survey's clusters, but each row was taken to have been drawn on its own. That makes "
        f"the limits too narrow. Pass cluster={name!r} to fit, with the survey's strata."
        for name in headers.like(frame.columns, _PSU)[:1]
    ]


def unused_strata(frame: pd.DataFrame, cluster: object) -> list[str]:
    """Return a doubt if a table that is fitted with weights and no strata seems to have a column of them."""
    return [
        f"{name!r} looks like the survey's strata, but it was not used. Many surveys number their clusters afresh in "
        f"each stratum, so different clusters may have been taken for one. Pass strata={name!r} to fit."
        for name in headers.like(frame.columns, _STRATUM)[:1]
        if name != (cluster if isinstance(cluster, str) else getattr(cluster, "name", None))
    ]
