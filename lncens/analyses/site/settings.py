"""The options of `assess_site`, after they have been checked."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from ... import _checks
from ..._errors import OptionError
from ..._notes import ASK, Note, Option
from ..._typing import Names, Seed
from ...data.groups import names_in
from ...inference.analysis import check_alpha, check_draws
from ...inference.robust_limit import ROBUST
from ...io import headers
from ..pipeline.columns import Columns
from ..pipeline.standards_list import Given, StandardsList
from ..scales import LOGNORMAL

CONVENTIONAL = "conventional"


@dataclass(frozen=True, kw_only=True)
class RiskSettings:
    listing: StandardsList | None = None
    location: Hashable | None = None
    background: Mapping[Hashable, object] | None = None
    duplicates: str | None = None
    sample: tuple[Hashable, ...] = ()
    ucl: str = ROBUST
    cap_at_max: bool = False
    alpha: float = 0.05
    n_sim: int = 10_000
    seed: int = 0

    @classmethod
    def checked(
        cls,
        *,
        standards: Given | None = None,
        location: Hashable | None,
        background: Mapping[Hashable, object] | None = None,
        duplicates: str | None,
        sample: Names,
        ucl: str = ROBUST,
        cap_at_max: bool = False,
        alpha: float = 0.05,
        n_sim: int = 10_000,
        rng: Seed = 0,
        decimal: str | None = None,
    ) -> "RiskSettings":
        if background is not None and not (isinstance(background, Mapping) and background):
            raise ValueError(
                f"background must map a column to its labels, as in {{'Area': 'Reference'}}; got {background!r}."
            )
        if duplicates is not None and location is None and not names_in(sample):
            needs = (
                "To find field duplicates, lncens must know which rows are of one sample. Name the locations' column"
            )
            raise OptionError(
                Note(f"{needs} with ", Option(location=ASK), ", or its columns with ", Option(sample=ASK), ".")
            )
        return cls(
            listing=None if standards is None else StandardsList.of(standards, decimal),
            location=location,
            background=background,
            duplicates=None if duplicates is None else _checks.one_of(duplicates, "duplicates", ("max", "mean")),
            sample=tuple(names_in(sample)),
            ucl=_checks.one_of(ucl, "ucl", (ROBUST, LOGNORMAL, CONVENTIONAL)),
            cap_at_max=_checks.flag(cap_at_max, "cap_at_max"),
            alpha=check_alpha(alpha),
            n_sim=check_draws(n_sim),
            seed=_checks.seed_from(rng),
        )

    def as_spelt_in(self, frame: pd.DataFrame) -> "RiskSettings":
        """Return the settings with their columns named as the frame has them, whatever their case."""
        location = None if self.location is None else headers.column_in(frame, self.location, "location").name
        sample = tuple(headers.column_in(frame, name, "sample").name for name in self.sample)
        background = self.background and {
            headers.column_in(frame, name, "background").name: labels for name, labels in self.background.items()
        }
        return replace(self, location=location, sample=sample, background=background)

    def required_columns(self, columns: Columns) -> Columns:
        """Return `columns`, with those that this analysis reads for itself, so that the reader gives them no role."""
        named = [*names_in(self.location), *self.sample, *(self.background or ())]
        return replace(columns, others=tuple(dict.fromkeys(named)), every_analyte=True)
