"""The site table, with its backgrounds and the standards that were not matched."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import pandas as pd

from ..._codes import Code
from ..._notes import Message, Note, as_string, as_strings, with_code
from ...inference.conventional import SECOND_HAND
from ...inference.robust_limit import EMPIRICAL
from ..pipeline.account import Group
from ..pipeline.findings import ACCOUNT_COLUMNS, ColumnTypes, Findings
from ..pipeline.standards_list import unlisted_words, unmatched_words
from .background import SoilBackground
from .row import RiskRow
from .settings import RiskSettings

COLUMNS: ColumnTypes = {
    **dict.fromkeys(["n", "n_detected"], int),
    **dict.fromkeys(["min_detect", "max_detect"], float),
    "max_location": str,
    **dict.fromkeys(["min_limit", "max_limit", "standard"], float),
    **dict.fromkeys(["n_over", "n_limits_over"], "Int64"),
    "screening": str,
    "epc": float,
    "epc_basis": str,
    **dict.fromkeys(["robust_ucl", "mean_ucl", "conventional_ucl"], float),
    "conventional_method": str,
    "background_limit": float,
    "n_over_background": "Int64",
    "background_pvalue": float,
    "n_background": "Int64",
    "background_method": str,
    "background_z": float,
    "detection_frequency": float,
    "max_qualifier": str,
    "epc_over_max": bool,
    **dict.fromkeys(["conventional_reason", "note"], str),
}


@dataclass(frozen=True, kw_only=True)
class RiskFindings(Findings[RiskRow]):
    settings: RiskSettings
    backgrounds: Sequence[SoilBackground]
    unlisted: list[str]  # the analytes that have no standard
    unmatched: dict[str, list[str]]  # the standards that are no analyte's, each with the nearest analytes
    unapplied: list[str]  # warnings of the standards for places that are not there
    on_duplicates: list[Note]  # what became of the field duplicates, if the user asked to combine them
    unit_columns: list[Hashable]  # the keys that name the exposure units, and not the analytes

    released = {"unit": str, **COLUMNS}  # A wide table is unreadable if the unit is at its far end.
    added = ACCOUNT_COLUMNS

    @property
    def groups(self) -> list[Group]:
        return [*super().groups, *(background.group for background in self.backgrounds)]

    @property
    def mismatches(self) -> list[str]:
        """Name the analytes that have no standard, and the standards that have no analyte."""
        return [*unlisted_words(self.unlisted), *unmatched_words(self.unmatched, by_cas=True)]

    @property
    def standards_warnings(self) -> list[Message]:
        """Warn of the standards that seem meant for an analyte, but were not applied.

        An agency's table lists hundreds of analytes, so one that matches nothing is only listed.
        """
        # One with an analyte's very name has another CAS number, of which that analyte's own row warns.
        misspelt = {name: near for name, near in self.unmatched.items() if near and name not in near}
        return [*unmatched_words(misspelt, by_cas=True), *self.unapplied]

    @property
    def warnings(self) -> list[Message]:
        return [*self.standards_warnings, *with_code(self.on_duplicates, Code.DUPLICATES)]

    @property
    def caveats(self) -> list[str]:
        return [*as_strings(with_code(self.on_duplicates, Code.REPLICATES)), EMPIRICAL, SECOND_HAND]

    def background_table(self) -> pd.DataFrame:
        """Return a row for each analyte's background."""
        rows = [
            {
                "background": one.label,
                "unit": one.unit,
                "n": one.n,
                "n_detected": one.n_detected,
                "max_detect": one.max_detect,
                "background_limit": one.limit.value,
                "background_method": one.source,
                "note": as_string(one.note),
            }
            for one in self.backgrounds
        ]
        return pd.DataFrame(rows)

    def _absent(self) -> set[str]:
        return set() if self.settings.background else {name for name in COLUMNS if "background" in name}

    def _facts(self) -> dict[str, object]:
        options = ("ucl", "cap_at_max", "duplicates", "alpha", "n_sim", "seed")
        return {
            **{name: getattr(self.settings, name) for name in options},
            "no_standard": self.unlisted,
            "unmatched_standards": list(self.unmatched),
            "backgrounds": self.background_table().to_dict("records"),
            "warnings": as_strings([*self.warnings, *with_code(self.lab.warnings, Code.DUPLICATES)]),
            "caveats": self.caveats,
        }
