"""Splits a frame's rows by the columns named in `by`."""

import re
import unicodedata
from collections.abc import Hashable

import numpy as np
import pandas as pd

from .._codes import Code
from .._notes import Message, Note
from .._typing import Array, Names
from .rows import column_of, quote_first_few, shortened

FAULTS = "result_note"
"""The column in which `read_results` says why a row of a grouped table could not be read."""

TOTAL_NOTE = "total_note"
"""The column in which `total` says what went into each sample's total."""

NO_KEYS = "All results"
"""The label of the one group of a table that is not split."""

_TALLIED = 3  # labels
_LONGEST_LABEL = 30
_ABBREVIATION = re.compile(r"(?<=[a-z]{4}) ?\((?![IVX]+\))[A-Z]{3,4}\)$")  # as (PCE), but not chromium's (III)
# After a name, labs mark a rerun, a dilution, a second column, a footnote, the element's symbol or EPA's method.
_LAB_SUFFIX = re.compile(
    r"(?<=\S)(\*+| [(\[]?(RE|DL|2C)\d?[)\]]?|(?<=[a-z]{3}) ?\(([A-Z][a-z]|(EPA |SW)?([678]\d{3}[A-D]?|200\.\d))\))$"
)
_VARIANTS = [
    (re.compile(r"^total(?=[a-z]{3})|(?<=[a-z])(,total|\(total\))$"), ""),  # "Lead, total" is "Lead".
    (re.compile(r"^(t|tot)$"), "total"),  # in a column of fractions
    (re.compile(r"^(d|diss?)$"), "dissolved"),
    (re.compile(r"(?<=[a-z\d])[-_(]?dup(licate)?\)?$"), ""),  # a well's field duplicate
    (re.compile(r"(?<=[a-z])(,?as|\(as)([np])\)?$"), r"\2"),  # Nitrate as N is Nitrate-N.
    (re.compile(r"(?<=[a-z])[-_#–]+(?=[a-z\d])|(?<=\d)[-_–](?=[a-z])"), ""),  # MW-1 is MW1, but MW-1-1 is not MW-11.
    (re.compile(r"(?<=[a-z])0+(?=\d)"), ""),  # MW01
    (re.compile("sulph"), "sulf"),
    (re.compile("aluminium"), "aluminum"),
    (re.compile("ethylene"), "ethene"),
]


def names_in(by: Names) -> list[Hashable]:
    """Return `by` as a list of column names."""
    return [] if by is None else list(dict.fromkeys(by)) if isinstance(by, list | tuple) else [by]


def group_rows(data: pd.DataFrame, by: Names) -> tuple[pd.DataFrame, Array]:
    """Return the distinct keys in sorted order, blanks last, and each row's position among them."""
    columns = {name: column_of(data, name, "by").reset_index(drop=True) for name in names_in(by)}
    if not columns:
        return pd.DataFrame(index=range(1)), np.zeros(len(data), dtype=int)
    codes = np.zeros(len(data), dtype=np.int64)
    for column in columns.values():
        own, levels = pd.factorize(column, sort=True)
        combined = codes * (len(levels) + 1) + np.where(own < 0, len(levels), own)
        _, first, codes = np.unique(combined, return_index=True, return_inverse=True)
    return pd.DataFrame(columns).iloc[first].reset_index(drop=True), codes


def is_blank(column: pd.Series) -> pd.Series:
    """Mark the labels that are missing, or nothing but spaces."""
    codes, distinct = pd.factorize(column)
    blank = np.array([*(isinstance(label, str) and not label.strip() for label in distinct), True])
    return pd.Series(blank[codes], index=column.index)


def labels_of(keys: pd.DataFrame) -> list[str]:
    """Name each row of keys."""
    rows = keys.astype(object).to_numpy()
    return [" / ".join("(blank)" if pd.isna(key) else _key_text(key) for key in row) or NO_KEYS for row in rows]


def _key_text(key: object) -> str:
    return str(key).removesuffix(" 00:00:00") if isinstance(key, pd.Timestamp) else str(key)


def label_text(label: object) -> str:
    """Return a label on one line, and "" for a missing one."""
    if pd.isna(label) is True:
        return ""
    spelt = f"{label:.15g}" if isinstance(label, float) else str(label).removesuffix(" 00:00:00")
    return " ".join("".join(letter if letter.isprintable() else " " for letter in spelt).split())


def tally(codes: Array, distinct: pd.Index | Array) -> str:
    """Count factorized labels, as in "Routine 10, Field Blank 2, Lab Spike 1"."""
    sizes = np.bincount(codes)
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    shown = order if len(order) <= _TALLIED + 1 else order[:_TALLIED]
    spelt = [shortened(label_text(distinct[k]), _LONGEST_LABEL) or "(blank)" for k in shown]
    form = "{} ({:,})" if any(label[-1].isdigit() for label in spelt) else "{} {:,}"
    parts = [form.format(label, size) for label, size in zip(spelt, sizes[shown])]
    return ", ".join(parts) + (f" and {len(order) - len(shown):,} others" if len(shown) < len(order) else "")


def folded(text: str) -> str:
    """Return a label without its case, Unicode form and spacing."""
    return "".join(unicodedata.normalize("NFKC", text).casefold().split())


def number_similar_labels(column: pd.Series) -> Array:
    """Number the labels, giving one number to labels that may be spellings of one name. A missing label gets -1."""
    codes, distinct = pd.factorize(column)
    plain = [_normalised_label(str(label)) for label in distinct]
    return np.r_[pd.factorize(np.array(plain, dtype=object))[0], -1][codes]


def _normalised_label(label: str) -> str:
    """Normalise a label by removing the differences that arise in typing, such as case, hyphens and leading zeros."""
    label = folded(_ABBREVIATION.sub("", _LAB_SUFFIX.sub("", label))).rstrip(".")
    for pattern, replacement in _VARIANTS:
        label = pattern.sub(replacement, label)
    return label


def has_lookalike(column: pd.Series, alike: Array | None = None) -> Array:
    """Mark the labels that the column also spells in another way. `alike` is from `number_similar_labels`."""
    alike = number_similar_labels(column) if alike is None else alike
    spellings = pd.Series(pd.factorize(column)[0]).groupby(alike).transform("nunique")
    return spellings.to_numpy() > 1


def lookalikes(keys: pd.DataFrame) -> list[Message]:
    """Return a warning for each column with labels that may be misspellings of each other."""
    warnings: list[Message] = []
    for name, column in keys.items():
        labels = column[has_lookalike(column)].drop_duplicates()
        twins = [quote_first_few(alike.tolist()) for _, alike in labels.groupby(number_similar_labels(labels))]
        if twins:
            fault = f"In {name!r}, {'; '.join(twins[:3])} look alike but were kept as separate groups."
            warnings.append(
                Note(
                    f"{fault} If they mean the same thing, each group has only part of its results: give them one "
                    "spelling.",
                    code=Code.LOOKALIKES,
                )
            )
    return warnings
