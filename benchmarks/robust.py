"""The robust and conventional limits of one sample. Each case yields (what, measured, goal)."""

from collections.abc import Iterator
from functools import partial

import lncens

from .measure import Row, as_text, seconds, synthetic, unit


def robust() -> Iterator[Row]:
    frame = synthetic(50)
    arrays = partial(lncens.robust_ucl, frame["value"].to_numpy(), censored=frame["nd"].to_numpy())
    results = lncens.to_censored(frame["value"], censored=frame["nd"])
    for what, work, goal in [
        ("`robust_ucl` of 50 results, from arrays", arrays, "0.2"),
        ("The same from a censored column", partial(lncens.robust_ucl, results), "0.2"),
        ("The same from text, which must be parsed", partial(lncens.robust_ucl, as_text(frame, 3)), ""),
        ("`conventional_ucls` of those results", partial(lncens.conventional_ucls, results), ""),
    ]:
        yield what, f"{seconds(work, 101) / unit():.2g} units", goal
    frame = synthetic(1_000_000)
    taken = seconds(partial(lncens.robust_ucl, frame["value"], censored=frame["nd"]), 3)
    yield "`robust_ucl` of a million results", f"{taken:.2f} s", "1 s"
