"""The input, title and options that a page or a workbook records. This module needs neither Jinja2 nor matplotlib."""

import hashlib
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import metadata
from pathlib import Path

from .._notes import Spelling, as_keywords
from .._version import __version__
from ..analyses.pipeline.account import Group
from ..data.results_table import ResultsTable

STANDARDS_HASH = "SHA-256 of the standards"
"""The name under which a page or a workbook records its file of standards."""

_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels")
_LONGEST_OPTION = 5000  # characters: enough for a list of every analyte, and not for a column of limits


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

    def record(self, groups: Sequence[Group], seed: int | None) -> dict[str, str]:
        """Return the input's hash, the options, the seed and the versions, which together reproduce a report."""

        def brief(option: object) -> str:
            plain = isinstance(option, str | int | float | list | tuple | dict) and len(repr(option)) < _LONGEST_OPTION
            return repr(option) if plain else "(given as an array)"

        # A frame may have been filtered since it was read, so the results that were analysed get a hash of their own.
        analysed = hashlib.sha256(b"".join(group.results._rows[:, :2].astype("<f8").tobytes() for group in groups))
        versions = [f"lncens {__version__}", f"Python {platform.python_version()}"]
        lab = self.lab
        options = self.asked.items()
        facts = {
            "Input": Path(lab.path).name if lab.path else lab.source or "data in memory",
            "SHA-256 of the input": lab.sha256,
            **self.facts,
            "SHA-256 of the results analysed": analysed.hexdigest() if groups else None,
            "Options": ", ".join(f"{name}={brief(option)}" for name, option in options if option is not None),
            "Seed": None if seed is None else str(seed),
            "Versions": ", ".join([*versions, *(f"{name} {metadata.version(name)}" for name in _LIBRARIES)]),
        }
        return {name: text for name, text in facts.items() if text}
