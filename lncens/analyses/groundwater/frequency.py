"""How often wells are really sampled, compared with what the plan says."""

import numpy as np

from ..._typing import Array
from ...data.dates import YEAR
from ..samplings import sampling_days

LAPSE = (1.5 * YEAR).to_timedelta64()
"""A well not sampled for this long has left the programme. A yearly sampling that slips by a season has not."""

_RECENT = (3 * YEAR).to_timedelta64()  # The frequency is measured over this period, up to the last sampling.
_FEWEST = 4  # samplings. Among fewer, one retest would double the frequency.
_TOLERATED = 1.4  # times the planned number. Each usual frequency is at least 1.5 times the next.


def samplings_a_year(dates: Array) -> float:
    """Return a well's recent frequency from the dates of its routine results, or NaN if they are too few."""
    days = np.unique(sampling_days(dates))
    if len(days) < _FEWEST:
        return np.nan
    recent = days[-max(_FEWEST, int(np.count_nonzero(days >= days[-1] - _RECENT))) :]
    return float((len(recent) - 1) * (YEAR.to_timedelta64() / (recent[-1] - recent[0])))


def frequencies_differ(observed: float, planned: float) -> bool:
    """Test whether two frequencies differ by more than a slipped schedule would explain."""
    return not 1 / _TOLERATED <= observed / planned <= _TOLERATED
