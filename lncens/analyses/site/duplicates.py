"""Field duplicates: which rows are of one sample, and how their results become one."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._notes import ASK, Explanation, Note, Option, pluralize
from ..._typing import Array
from ...data.array import CensoredArray
from ...data.rows import quote_first_few
from ..pipeline.account import ROW, ExclusionReason, Group
from ..pipeline.samples import SampleKeys
from ..scales import is_nondetect

_MOST_DUPLICATES = 3  # A triplicate is common. More results than this are likelier to be different samples.
_MOST_NAMED = 20  # locations

_RULES = {
    "max": "Of two detects the higher is kept",
    "mean": "Two detects are averaged",
}


def _combined(results: CensoredArray, rule: str) -> tuple[int, Array]:
    """Return the index of the row that stands for a sample, and the sample's result as (low, high, limit)."""
    measured = np.flatnonzero(~is_nondetect(results))
    if not len(measured):  # The sample is under every limit, and so under the lowest.
        kept = int(results.high.argmin())
        return kept, results._rows[kept]
    ends = np.sort(results._rows[measured, :2], axis=0)
    kept = int(measured[results.high[measured].argmax()])
    # Rounding off the binary noise keeps the mean of equal results equal to them.
    low, high = ends[-1] if rule == "max" else (float(f"{end:.15g}") for end in ends.mean(axis=0))
    return kept, np.array([low, high, np.fmin.reduce(results._rows[measured, 2])])


def with_duplicates_combined(group: Group, keys: SampleKeys | None, rule: str | None) -> tuple[Group, list[Note]]:
    """Return the group with one result for each sample, and notes. With no rule, only say if it has duplicates."""
    if keys is None or group.error_note:
        return group, []
    rows = group.column(ROW)
    # `count` repeats a row, and those results are no duplicates of each other.
    is_repeated = pd.Index(rows).duplicated(keep=False)
    codes = np.where(is_repeated, -1 - np.arange(len(rows)), keys.codes[rows])
    distinct, counts = np.unique(codes, return_counts=True)
    sets = [np.flatnonzero(codes == code) for code in distinct[counts > 1]]
    labels = keys.labels[rows]
    notes = _on_unpaired(keys.marked_duplicates[rows][np.isin(codes, distinct[counts == 1])]) if rule else []
    if not sets:
        return group, notes
    if rule is None:
        where = quote_first_few(list(dict.fromkeys(labels[members[0]] for members in sets)), 3)
        why = Explanation(
            "Field duplicates are not independent, so counting each one gives its location too much weight. "
            f"{keys.in_words} To combine them, give ",
            Option(duplicates="max"),
            " or ",
            Option(duplicates="mean"),
            ".",
        )
        found = f"Duplicates at {where} were each counted as a separate result."
        return group, [Note(found, why, code=Code.DUPLICATES)]
    results = group.results
    combined = results._rows.copy()
    is_absorbed = np.zeros(len(results), dtype=bool)
    for members in sets:
        kept, combined_row = _combined(results[members], rule)
        combined[members[kept]] = combined_row
        is_absorbed[np.delete(members, kept)] = True
    if counts.max() > _MOST_DUPLICATES:
        why = Explanation(
            "So many results of one sample may really be different samples, such as several depths. If so, name every "
            "column that tells samples apart with ",
            Option(sample=ASK),
            ".",
        )
        found = f"{counts.max()} results at {labels[max(sets, key=len)[0]]!r} were taken for duplicates."
        notes.append(Note(found, why, code=Code.ASSUMED))
    return group.with_combined(combined, is_absorbed), notes


def on_combined(groups: Sequence[Group], keys: SampleKeys, rule: str) -> Note:
    """Say where duplicates were combined and how, or warn that none was found."""
    rows = np.concatenate([group.rows_left_out(ExclusionReason.DUPLICATE) for group in groups])
    if len(rows):
        where = quote_first_few(list(dict.fromkeys(keys.labels[np.sort(rows)])), _MOST_NAMED)
        return Note(
            f"Field duplicates were combined at {where}. {keys.in_words} {_RULES[rule]}. A detect is kept in "
            "preference to a nondetect, and of two nondetects the one with the lower limit is kept.",
            code=Code.REPLICATES,
        )
    if any(keys.marked_duplicates):
        return Note(
            f"No field duplicate could be paired with its parent, so each counts as a sample. {keys.in_words} Give "
            "each duplicate its parent's labels in those columns.",
            code=Code.DUPLICATES,
        )
    return Note(
        f"No field duplicates were found. {keys.in_words} If the file has some, name the columns that a duplicate "
        "shares with its parent with ",
        Option(sample=ASK),
        ". An export such as EQuIS keeps its duplicates only if it is read with ",
        Option(keep_duplicates=True),
        ".",
        code=Code.DUPLICATES,
    )


def _on_unpaired(marked: Array) -> list[Note]:
    """Name the samples that are labelled as duplicates, as blind ones are, but match no other sample."""
    unpaired = list(filter(None, marked))
    if not unpaired:
        return []
    why = Explanation("A duplicate can be paired only if it has its parent's location. Give it that location.")
    found = f"{pluralize(len(unpaired), 'duplicate')} ({quote_first_few(unpaired, 3)}) could not be paired."
    return [Note(found, why, code=Code.DUPLICATES)]
