"""Doubts about whether the rows that were combined as field duplicates are really of one sample."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._notes import ASK, Note, Option, pluralize
from ..._typing import Array
from ...data.groups import label_text
from ...io import headers, names
from ..pipeline.account import ExclusionReason, Group
from ..pipeline.samples import SampleKeys

# Sampling plans ask for a duplicate of one sample in ten or twenty, so many more suggest a column that was missed.
_MOST_DUPLICATED = 0.5
_FEWEST_SUSPICIOUS = 3  # samples with duplicates
_MOST_NAMED = 3  # sample IDs
_TELLS_DUPLICATES_APART = r".*(dup|replicate|parent).*|rep(no|number)?"
_LETTERS_AT_THE_END = re.compile(r"(?<=[\d)])[-_ ]?[A-Za-z]{1,3}$")


def on_guessed_samples(groups: Sequence[Group], keys: SampleKeys, frame: pd.DataFrame) -> list[Note]:
    """Doubt the columns that were guessed to tell the samples apart, if they seem to have joined different ones."""
    absorbed = np.concatenate([group.rows_left_out(ExclusionReason.DUPLICATE) for group in groups])
    finding = _too_many(absorbed, groups, keys) or _unlike_identifiers(absorbed, keys, frame)
    if not finding:
        return []
    return [
        Note(
            f"{finding} They may be different samples, such as several depths. {keys.in_words} Name every column that "
            "tells samples apart with ",
            Option(sample=ASK),
            ", even if it is only to confirm those.",
            code=Code.DUPLICATES,
        )
    ]


def _too_many(absorbed: Array, groups: Sequence[Group], keys: SampleKeys) -> str:
    duplicated = len(np.unique(keys.codes[absorbed]))
    samples = len(np.unique(keys.codes[np.concatenate([group.every_row for group in groups])]))
    if duplicated < _FEWEST_SUSPICIOUS or duplicated <= _MOST_DUPLICATED * samples:
        return ""
    return f"Duplicates were combined in {duplicated:,} of {samples:,} samples, which is unusually many."


def _unlike_identifiers(absorbed: Array, keys: SampleKeys, frame: pd.DataFrame) -> str:
    """Name the different sample IDs that were combined, if nothing marks one as the other's duplicate."""
    frame = frame.loc[:, ~frame.columns.duplicated()]
    identifier = next(iter(headers.like(frame.columns, f"{names.SAMPLE_ID}|sample")), None)
    if identifier is None or identifier in keys.columns:
        return ""
    rows = np.isin(keys.codes, keys.codes[absorbed]) & (keys.marked_duplicates == "")
    apart = [
        frame[name][rows].map(label_text).to_numpy() for name in headers.like(frame.columns, _TELLS_DUPLICATES_APART)
    ]
    unlike = []
    for _, labels in frame[identifier][rows].map(label_text).groupby([keys.codes[rows], *apart]):
        # "SB-1D" and "SB-1R" are "SB-1" again, but "SB-1 (4-6)" is not "SB-1 (0-2)".
        if len({_LETTERS_AT_THE_END.sub("", label) for label in labels} - {""}) > 1:
            unlike.append(" and ".join(map(repr, labels.unique()[:_MOST_NAMED])))
    if not unlike:
        return ""
    more = f" So were those of {pluralize(len(unlike) - 1, 'other location')}." if len(unlike) > 1 else ""
    return f"The samples {unlike[0]} were combined as duplicates, though nothing marks them as such.{more}"
