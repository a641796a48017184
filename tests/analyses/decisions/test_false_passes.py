"""A quick slice of the study of false passes, on synthetic records."""

import sys

import numpy as np
import pandas as pd
import pytest
from paths import ROOT

sys.path.insert(0, str(ROOT))

from validation import harms  # noqa: E402

pytestmark = pytest.mark.slow


def synthetic_records():
    """Thirty half-yearly results each, far under their standard, with none to most of them nondetects."""
    rng = np.random.default_rng(0)
    dates = pd.date_range(end=f"{harms.LAST_YEAR}-10-15", periods=30, freq="183D")
    records = []
    for number, (sigma, limit) in enumerate([(0.2, 0.01), (0.7, 0.01), (0.5, 0.9), (0.4, 1.5)]):
        values = rng.lognormal(0, sigma, len(dates)).round(2)
        columns = {"Date": dates, "value": np.maximum(values, limit), "nondetect": values < limit}
        records.append(pd.DataFrame(columns).assign(Analyte=f"Record {number}", Unit="ug/L", MCL=12.0))
    return records


@pytest.mark.parametrize("name", harms.EVERY_JOB)
def test_clean_records_pass_and_harmed_ones_do_not(name):
    job = harms.EVERY_JOB[name]
    records = synthetic_records()
    # A clean record may raise an alarm by chance, but no check may withhold its pass.
    words = (
        harms.table_of(records, job).filter(["status", "mean_verdict", "en689", "direction", "screening"]).iloc[:, 0]
    )
    assert not words.isin(["undecided", "cannot tell", "retain"]).any()
    assert words.isin(["below", "compliant", "pass", "no clear trend"]).any()
    for title, harm in harms.HARMS.items():
        if harms.applies(harm, job):
            prepared = list(map(harm.prepare, records))
            passes = harms.false_passes(prepared, harms.levels_of(prepared, job), job, harm)
            assert (len(passes), passes.sum()) == (len(records), 0), title
