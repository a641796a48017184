"""The sentences that open a page: how many groups have each verdict, and which of them need attention."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ..analyses.decisions import words
from .notes import list_labels
from .verdict_styles import urgency

_MOST_NAMED = 12  # Naming more groups than this would push the table off the first page.

NOT_JUDGED = ""
"""The verdict of a group that has none."""


def verdict_phrases(standard: str) -> dict[str, str]:
    """Return the words that complete "the mean is ..." for each verdict. `standard` is what a maximum is called."""
    return {
        words.ABOVE: f"above the {standard}",
        words.BELOW: f"below the {standard}",
        words.FAILS_MINIMUM: "under the minimum",
        words.MEETS_MINIMUM: "over the minimum",
        words.OUTSIDE_RANGE: "outside the range",
        words.WITHIN_RANGE: "within the range",
        NOT_JUDGED: "not judged",
    }


def not_a_pass(verdict: str) -> str:
    """Return the sentence that explains an open verdict, such as "undecided"."""
    return f'"{verdict.capitalize()}" is not a pass: it means that the data do not settle the question.'


def in_words(items: Sequence[str]) -> str:
    """Join items as in "a, b and c"."""
    return " and ".join([", ".join(items[:-1]), items[-1]]) if len(items) > 1 else "".join(items)


def count_sentence(subject: str, verdicts: Sequence[str], phrases: Mapping[str, str], noun: str = "groups") -> str:
    """Count the verdicts, failures first, as in "The mean is above the standard in 2 of the 9 groups and ..."."""
    counts = Counter(verdicts)
    order = sorted(counts, key=lambda verdict: (verdict == NOT_JUDGED, urgency(verdict), verdict))
    first, *others = (phrases.get(verdict, verdict) for verdict in order)
    if len(verdicts) == 1:
        return f"{subject} is {first}."
    if not others:
        return f"{subject} is {first} in all {len(verdicts):,} {noun}."
    clauses = [f"{first} in {counts[order[0]]:,} of the {len(verdicts):,} {noun}"]
    clauses += [f"{phrase} in {counts[verdict]:,}" for phrase, verdict in zip(others, order[1:])]
    return f"{subject} is {in_words(clauses)}."


class Attention(NamedTuple):
    """Some groups that a reader should look at first."""

    tone: str  # a CSS class
    heading: str
    groups: str


def needing_attention(tone: str, heading: str, labels: Iterable[str]) -> list[Attention]:
    """Return one entry that names these groups, or no entry if there are none."""
    names = list(labels)
    more = f"; and {len(names) - _MOST_NAMED:,} more, listed below" if len(names) > _MOST_NAMED else ""
    return [Attention(tone, heading, list_labels(names[:_MOST_NAMED]) + more)] if names else []


class Overview(NamedTuple):
    sentences: list[str]
    attention: list[Attention]
    key: str = ""  # what the verdicts mean
