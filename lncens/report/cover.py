"""The input, title and options that an HTML page records. This module needs neither Jinja2 nor matplotlib."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from .._notes import Spelling, as_keywords
from ..data.results_table import ResultsTable


@dataclass(frozen=True)
class Cover:
    lab: ResultsTable
    title: str | None = None
    asked: Mapping[str, object] = field(default_factory=dict)  # the options to record
    spelling: Spelling = as_keywords  # how to write the options that notes mention
    facts: Mapping[str, str | None] = field(default_factory=dict)  # further rows for the last section

    def with_options(self, **options: object) -> "Cover":
        return replace(self, asked={**self.asked, **options})

    def with_fact(self, name: str, fact: str | None) -> "Cover":
        return replace(self, facts={**self.facts, name: fact})
