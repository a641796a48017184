"""Doubts about rows that may not be results, or that may each stand for several results."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._notes import Choice, Note, Remedy
from ...data.dates import holds_dates
from ...data.rows import quote_first_few
from ...data.strictness import accept_choice
from .. import names
from ..columns import blank, is_whole, rough_numbers, text
from ..crosstab import CROSSTAB, prefix_of
from ..headers import is_like, like
from ..own_columns import derived_columns
from ..role_evidence import lists_chemicals
from .preview import TablePreview

_MOST_GUIDELINES = 5  # A table seldom lists more sets of guidelines above its results.
_SAMPLE_CODE = re.compile(r"[A-Za-z]{0,3}[-_ ]?\d+[A-Za-z]?")  # such as SW-1 or BH12a
_ANOTHER_SAMPLE = r".|.*\d.*|f?dup.*|rep.*|re|deep|shallow"  # what turns "MW-1" into "MW-1A", "MW-10" or "MW-1 Dup"


def footer(seen: TablePreview) -> Iterator[Note]:
    table = seen.table
    labels = seen.table.footer
    rows = table.frame.index.isin([] if labels is None else labels.index)
    if labels is not None and rows.any():
        yield Note(
            f"A blank {table.grid.word} sets {table.rows().name(rows)} apart, with labels unlike the rest, yet they "
            "were read as results. They may be a footer of totals or notes, which would distort the estimates.",
            Choice("If they are a footer", Remedy(exclude={labels.name: [" ".join(str(x).split()) for x in labels]})),
            accept_choice("If they are results", Code.FOOTER.name.lower()),
            code=Code.FOOTER,
        )


def undated_first_rows(seen: TablePreview) -> Iterator[Note]:
    """Doubt a few undated rows above dated ones, if they have labels of their own and no nondetect.

    A table of monitoring results often starts with its guidelines, which go by too many names to list.
    """
    table = seen.table
    dates = [name for name in like(table.file_columns, names.SAMPLING_DATE) if name in table.frame]
    label = next((name for name in table.file_columns if name not in (*dates, *table.indexes)), "")
    if not dates or seen.found.export or label not in table.frame or label == seen.found.value:
        return
    undated = blank(seen.column(dates[0]))
    records = seen.column(label).index.to_numpy()
    if undated.all() or not undated.any() or records[undated].max() > records[~undated].min():
        return
    labels = text(seen.column(label))
    own = labels[undated].unique().tolist()
    is_apart = len(own) <= _MOST_GUIDELINES and "" not in own and not labels[~undated].isin(own).any()
    if is_apart and seen.detects[undated].any() and not seen.censored[undated].any():
        yield Note(
            f"The first rows, labelled {quote_first_few(own)}, have no date and no nondetect, yet they were read as "
            "results. They may be guidelines, which would distort the estimates.",
            Choice("If they are not results", Remedy(exclude={label: own})),
            accept_choice("If they are results", "undated rows"),
            code=Code.NOT_A_SAMPLE,
            name="undated rows",
        )


def guidelines_among_samples(seen: TablePreview) -> Iterator[Note]:
    """Doubt a crosstab's first or last samples, if they have no nondetect and are not named like the others.

    Guidelines go by too many names to list, but they stand beside the samples and are never censored.
    """
    label = seen.table.under
    if seen.found.name != CROSSTAB or label is None:
        return
    headers = seen.table.frame[label].unique().tolist()
    prefixes = {name: prefix_of(name) for name in headers}
    uses = Counter(prefixes.values())
    if 2 * max(uses.values(), default=0) > len(headers):
        usual = uses.most_common(1)[0][0]
        places = [place for place, name in enumerate(headers) if prefixes[name] == usual]
    else:
        places = [place for place, name in enumerate(headers) if _SAMPLE_CODE.fullmatch(name)]
    if 2 * len(places) <= len(headers):  # The samples' names follow no pattern.
        return
    with_nondetects = set(seen.column(label)[seen.censored])
    # Guidelines have no date of sampling.
    dated = {name for dates in _rows_of_dates(seen) for name, cell in dates.items() if holds_dates(pd.Series([cell]))}
    outer = [name for name in headers[: places[0]] + headers[places[-1] + 1 :] if name not in dated]
    for name in (name for name in outer if name not in with_nondetects and not _SAMPLE_CODE.fullmatch(name)):
        examples = quote_first_few([headers[place] for place in places])
        yield _perhaps_no_sample(name, label, f"is not named like the others ({examples})", "guidelines")


def figures_that_describe_a_sample(seen: TablePreview) -> Iterator[Note]:
    """Doubt a crosstab's sample with no nondetect, if it is named after another or repeats a header between others.

    A true duplicate usually agrees with its sample about nondetects. A limit or an uncertainty has a number there, or
    stands beside several samples.
    """
    table = seen.table
    label = table.under
    if seen.found.name != CROSSTAB or label is None:
        return
    samples = seen.column(label)
    records = {name: set(samples.index[(samples == name).to_numpy() & seen.detects]) for name in table.stacked}
    nondetects = {name: set(samples.index[(samples == name).to_numpy() & seen.censored]) for name in table.stacked}
    order = list(table.stacked)
    owners = {name: before for before, name in pairwise(order) if name in table.repeats and before not in table.repeats}
    for dates in _rows_of_dates(seen):
        # A column with a date of its own is a sample, whatever its header.
        owners = {name: owner for name, owner in owners.items() if name not in dates or dates[name] == dates.get(owner)}
    derived = [one for one in derived_columns(table) if {one.name, one.owner} <= set(order)]
    derived = [one for one in derived if not is_like(one.sort, _ANOTHER_SAMPLE)]
    owners |= {one.name: one.owner for one in derived}
    sorts = {name: table.repeats.get(name, "") for name in owners} | {one.name: one.sort for one in derived}
    uses = Counter(sorts.values())
    with_nondetects = {sorts[name] for name in owners if nondetects[name]}
    for name, owner in owners.items():
        sort = sorts[name]
        is_a_family = uses[sort] > 1 and sort not in with_nondetects and not is_like(sort, _ANOTHER_SAMPLE)
        is_suspect = is_a_family or is_like(sort, names.LIMIT_OR_SAMPLE) or records[name] & nondetects[owner]
        if is_suspect and records[name] and not nondetects[name] and not is_like(sort, names.RESULT):
            yield _perhaps_no_sample(name, label, f"seems to belong to {owner!r}", "limits")


def _rows_of_dates(seen: TablePreview) -> list[dict[str, object]]:
    """Return each row that gives a crosstab's dates of sampling, with its cells by column."""
    descriptions = seen.table.descriptions
    return [descriptions[title] for title in like(descriptions, names.SAMPLING_DATE)]


def _perhaps_no_sample(name: str, label: str, sign: str, example: str) -> Note:
    return Note(
        f"The column {name!r} was read as a sample, yet it has no nondetect and {sign}. If it holds {example} or other "
        "figures that are not results, it distorts the estimates.",
        Choice("If it is not a sample", Remedy(exclude={label: [name]})),
        accept_choice("If it is", name),
        code=Code.NOT_A_SAMPLE,
        column=name,
    )


def unused_analytes(seen: TablePreview) -> Iterator[Note]:
    """Doubt a column that names chemicals on only some rows, and so was not taken to name the analytes."""
    for name in (name for name in seen.unused if not seen.found.analyte and lists_chemicals(seen.column(name))):
        yield Note(
            f"The column {name!r} names chemicals, but not beside every result, so it was not taken to say what was "
            "measured. If it does, different analytes were pooled.",
            Choice("If it names the analytes", Remedy(by=name)),
            accept_choice("If it does not", name),
            code=Code.POOLING,
            column=name,
        )


def counts(seen: TablePreview) -> Iterator[Note]:
    """Doubt an unused column of counts: whole numbers, named as counts or mostly 1, beside results listed once each."""
    if seen.found.count or len(seen.numbers) < 4:
        return
    for name in seen.numeric:
        numbers = rough_numbers(seen.column(name))
        named = is_like(name, names.COUNT)
        if not (is_whole(numbers) & (numbers >= 0)).all() or numbers.max() <= 1 or (np.diff(numbers) == 1).all():
            continue
        rows = pd.DataFrame({"value": seen.numbers, "censored": seen.censored, "sample": seen.sample})
        if seen.found.upper:
            rows["upper"] = rough_numbers(seen.column(seen.found.upper))
        looks_like_counts = (numbers == 1).mean() >= 0.5 and numbers.min() == 1 and seen.censored[numbers.argmax()]
        other = f"{names.DILUTION}|{names.PLACE_OR_TIME}|{names.OCCASION}|{names.GRADE}|{names.LIMIT}"
        looks_like_counts &= numbers.max() >= 3 and not is_like(name, other)
        # Intervals come from a few inspections, so they recur under other labels, such as production lines.
        is_listed_once = seen.found.upper or rows.duplicated().mean() <= 0.3
        if (named and is_listed_once) or (looks_like_counts and not rows.duplicated().any()):
            yield Note(
                f"The column {name!r} looks like a count, yet each row was read as one result. If a row stands for "
                "several, the sample size and the estimates are wrong.",
                Choice("If it is a count", Remedy(count=name)),
                accept_choice("If it is not", name),
                code=Code.UNUSED_COUNT,
                column=name,
            )
