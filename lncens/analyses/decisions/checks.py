"""The six checks that must all say yes before a result may pass. docs/verdicts.md explains them."""

from collections.abc import Callable

import numpy as np

from ..._codes import Code
from ..._notes import Explanation, Note, Option, pluralize
from ..pipeline.bounds import Bounds
from .claim import Answer, Claim
from .raw_checks import sides_of_bounds


def every_row_is_accounted_for(claim: Claim, bounds: Bounds) -> Answer:
    controls = [doubt for doubt in claim.group.doubts if doubt.code is Code.CONTROLS]
    return [*controls, *claim.group.unused_beyond(bounds), *claim.group.edited_beyond(bounds)]


def the_comparison_is_fully_specified(claim: Claim, bounds: Bounds) -> Answer:
    group = claim.group
    if group.statements is None or group.error_note:
        return None
    return [*(doubt for doubt in group.doubts if doubt.code is not Code.CONTROLS), *claim.unspecified(bounds)]


def the_raw_data_agree(claim: Claim, bounds: Bounds) -> Answer:
    return claim.contradictions(bounds) if len(claim.group.results) else None


def only_measurements_loosen_the_limit(claim: Claim, bounds: Bounds) -> Answer:
    unmeasured = claim.unmeasured(bounds)
    if unmeasured is None or claim.assumption_doubts is None:
        return None
    return [*unmeasured, *claim.assumption_doubts]


def the_dates_are_believable(claim: Claim, bounds: Bounds) -> Answer:
    """No failing result may lack a date. Dates that cannot be believed were blanked when the table was split."""
    group = claim.group
    if not group.are_dates_screened:
        return None
    undated = np.any([np.isnat(dates) for dates in group.date_readings], axis=0)
    failing = np.any([side.high > side.level for side in sides_of_bounds(group.results, bounds)], axis=0)
    count = int(np.count_nonzero(undated & failing))
    if not count:
        return []
    cause = f"There is no believable date for {pluralize(count, 'result')} that may be {bounds.beyond()}."
    why = Explanation(
        "An undated result may be the latest one, so no pass can be given. Write the dates as 2025-03-31, or if the "
        "order of sampling means nothing, give ",
        Option(undated=True),
        ".",
    )
    return [Note(cause, why, code=Code.UNDATED)]


def the_seed_does_not_decide(claim: Claim, bounds: Bounds) -> Answer:
    return claim.seed_doubts


def measurements_support_the_failure(claim: Claim, bounds: Bounds) -> Answer:
    return claim.against_failure(bounds)


Check = Callable[[Claim, Bounds], Answer]

FOR_A_PASS: tuple[Check, ...] = (
    every_row_is_accounted_for,
    the_comparison_is_fully_specified,
    the_raw_data_agree,
    only_measurements_loosen_the_limit,
    the_dates_are_believable,
    the_seed_does_not_decide,
)
FOR_A_FAILURE: tuple[Check, ...] = (measurements_support_the_failure, the_seed_does_not_decide)
