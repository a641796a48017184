"""Groups that are the same up to scale share their limits. All data are synthetic."""

import pandas as pd
import pytest

from lncens import CensoredLognormal, describe
from lncens.analyses import limit_cache

pytestmark = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning")


def forget():
    limit_cache._interval.cache_clear()
    limit_cache._critical_gsd.cache_clear()


@pytest.mark.parametrize("max_gsd", [None, 6])
def test_groups_of_one_shape_share_their_work_and_no_figure_depends_on_it(max_gsd):
    groups = {f"{scale:g}": [f"<{scale:g}"] * 3 + [f"<{2 * scale:g}", f"{3 * scale:g}"] for scale in (0.007, 1, 30)}
    rows = [(name, cell, 40 * float(name)) for name, cells in groups.items() for cell in cells]
    frame = pd.DataFrame(rows, columns=["site", "result", "standard"])
    options = {"by": "site", "threshold": "standard", "max_gsd": max_gsd, "n_sim": 1000}
    forget()
    describe(frame[:5], **options)
    for_one = limit_cache._interval.cache_info().misses, limit_cache._critical_gsd.cache_info().misses
    table = describe(frame, **options)
    assert (limit_cache._interval.cache_info().misses, limit_cache._critical_gsd.cache_info().misses) == for_one
    forget()
    alone = describe(frame[:-6:-1], **options)
    pd.testing.assert_frame_equal(alone, table[2:].reset_index(drop=True), check_exact=True)
    limit = CensoredLognormal(groups["30"], max_gsd=max_gsd or 10).fit().conf_int_mean(side="upper", n_sim=1000)
    assert alone["mean_ucl" if max_gsd else "conditional_ucl"][0] == pytest.approx(limit.upper, rel=1e-9)


def test_rows_that_differ_only_in_their_limits_are_not_one_shape():
    first, second = (
        CensoredLognormal([2, 2, 0.5], censored=[0, 0, 1], limit=limit).endog for limit in (0.5, [1, 1, 0.5])
    )
    assert limit_cache.StandardisedSample.of(first).rows != limit_cache.StandardisedSample.of(second).rows
