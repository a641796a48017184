"""Messages about unknown lab codes. They show where each code occurs, and never guess what it means."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from .._notes import ASK, Choice, Remedy, pluralize
from .._typing import Array
from .rows import quote_first_few

MOST_CODES = 20
"""A message asks for the meanings of at most this many codes."""

_DESCRIBED = 4  # codes in one message
_READS_AS_TWO = re.compile(r"=.[,;]")  # The command line would take "U=<,V" for two codes, and a meaning for one.
_HOW = (
    f", with each {ASK} replaced by '<' for a nondetect, '>' for over the range, '=' for a detect or 'R' to leave out "
    "the row"
)


def choice_of_codes(codes: Iterable[object], when: str, **options: object) -> Choice:
    """Return a choice that passes `options`, and `codes` with a placeholder for each code's meaning."""
    spelt = (" ".join(str(code).split()) for code in codes)
    asked = dict.fromkeys(
        [code for code in spelt if code.isprintable() and not _READS_AS_TWO.search(code)][:MOST_CODES], ASK
    )
    return Choice(when, Remedy(**options, codes=asked), _HOW)


def describe_by_code(codes: Array, unknown: Array, numbers: Array, samples: Array | None) -> str:
    """Describe the results under each unknown code, and then the other results of their samples."""
    distinct = pd.unique(codes[unknown])
    parts = []
    for code in distinct[:_DESCRIBED]:
        name = str(code).strip()
        parts.append(
            f"{quote_first_few([name]) if name else 'no code'} {_span(numbers[unknown][codes[unknown] == code])}"
        )
    others = ~unknown if samples is None else ~unknown & np.isin(samples, samples[unknown])
    rest = f"; the rest are {_span(numbers[others])}" if others.any() and len(distinct) <= _DESCRIBED else ""
    either = (
        f"Read as '<' they would add {pluralize(int(unknown.sum()), 'nondetect')}; read as '=' they would be detects."
    )
    return f"The results by code: {'; '.join(parts)}{rest}. {either}"


def _span(numbers: Array) -> str:
    """Return, for instance, "on 4 rows (0.5 to 2.5)"."""
    known = numbers[~np.isnan(numbers)]
    ends = " to ".join(dict.fromkeys(f"{end:g}" for end in (known.min(), known.max()))) if len(known) else ""
    blank = f"{len(numbers) - len(known):,} with no number" if len(known) < len(numbers) else ""
    return f"on {pluralize(len(numbers), 'row')} ({', '.join(filter(None, (ends, blank)))})"
