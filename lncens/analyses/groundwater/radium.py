"""Checks on radium, whose standard is for radium-226 plus radium-228 (40 CFR 141.66(b)), although labs report each."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._codes import Code
from ..._notes import Explanation, Note
from ...data.units import conversion
from ..pipeline.account import Group
from ..scales import format_limit
from .site import Analyte, in_period

_COMBINED_STANDARD = 5.0  # pCi/L
_ROUNDING = 0.1  # relative. In Bq/L the standard is 0.185, which is often listed as 0.2.
_RADIUM = re.compile(r"(?i)radium|(?<![a-z])ra(?![a-z])")
_ISOTOPES = ("226", "228")
_RULE = Explanation("The usual standard, that of 40 CFR 141.66(b), is for radium-226 and radium-228 combined.")
_ADD_THEM = Explanation("Add the two isotopes' results for each sample, and assess that sum.")
_ADD_OR_KEEP_ONE = Explanation(
    "If a sampling's several radium results are the two isotopes, add them. If they are replicates, keep one of each."
)


class RadiumNotes(NamedTuple):
    """One analyte's warning, and for each well that can have no pass, the reason."""

    warning: Note | None = None
    doubts: dict[int, Note] = {}


def radium_notes(
    analytes: Sequence[Analyte], maxima: Sequence[float | None], since: np.datetime64 | None
) -> list[RadiumNotes]:
    """Return the radium notes of each analyte. `maxima` are the analytes' listed standards."""
    isotopes = [_isotopes(analyte.whole) for analyte in analytes]
    found = []
    for analyte, own, maximum in zip(analytes, isotopes, maxima):
        if own is None:
            found.append(RadiumNotes())
        elif len(own) != 1:
            found.append(_under_one_label(analyte, maximum, since))
        else:
            others = [k for k, other in enumerate(isotopes) if other and len(other) == 1 and other != own]
            in_picocuries = (maximum or np.nan) * conversion(analyte.whole.unit or "pCi/L", "pCi/L")
            is_combined = abs(in_picocuries / _COMBINED_STANDARD - 1) < _ROUNDING
            is_combined |= maximum is None or any(maxima[k] == maximum for k in others)
            partners = [analytes[k] for k in others]
            found.append(_one_isotope(analyte, partners, maximum, since) if is_combined else RadiumNotes())
    return found


def _isotopes(group: Group) -> set[str] | None:
    """Return the isotopes that an analyte's labels name, or None if it is not radium."""
    label = " ".join(group.identity.names)
    return {isotope for isotope in _ISOTOPES if isotope in label} if _RADIUM.search(label) else None


def _highest(well: Group, since: np.datetime64 | None, unit: str) -> float:
    """Return a well's highest result or detection limit in the period, converted to `unit`."""
    factor = conversion(well.unit, unit) if well.unit and unit else 1.0
    return float(in_period(well, since).results.high.max(initial=0.0) * factor)


def _one_isotope(
    analyte: Analyte, partners: list[Analyte], maximum: float | None, since: np.datetime64 | None
) -> RadiumNotes:
    """Warn of an isotope that is judged alone.

    It can pass only where the two isotopes' highest results together would.
    """
    doubts = {}
    for place, well in analyte.wells.items() if maximum else ():
        others = [partner.wells[place] for partner in partners if place in partner.wells]
        total = _highest(well, since, well.unit) + max((_highest(one, since, well.unit) for one in others), default=0.0)
        if others and maximum and not total <= maximum:
            cause = (
                f"No pass can be given, as the two isotopes' highest results, combined, are {format_limit(total)}, "
                "which is not within the standard."
            )
            doubts[place] = Note(cause, _RULE, _ADD_THEM, code=Code.COMBINED)
    return RadiumNotes(
        Note("Radium's isotopes are judged separately, and not combined.", _RULE, _ADD_THEM, code=Code.REGULATION),
        doubts,
    )


def _under_one_label(analyte: Analyte, maximum: float | None, since: np.datetime64 | None) -> RadiumNotes:
    """Warn if most samplings have several results, which may be the two isotopes and not replicates."""
    fault = f"Most samplings of {analyte.name!r} have several results, which were averaged as replicates."
    warning = None
    doubts = {}
    for place, whole in analyte.wells.items():
        well = in_period(whole, since)
        _, sampling, counts = np.unique(well.column("date").astype("M8[D]"), return_inverse=True, return_counts=True)
        if 2 * np.count_nonzero(counts > 1) <= len(counts):
            continue
        warning = Note(fault, _RULE, _ADD_OR_KEEP_ONE, code=Code.REGULATION)
        total = np.bincount(sampling, well.results.high).max()
        if maximum and total > maximum:
            cause = (
                f"No pass can be given, as one sampling's results, combined, are {format_limit(total)}, which is over "
                "the standard."
            )
            doubts[place] = Note(cause, _RULE, _ADD_OR_KEEP_ONE, code=Code.COMBINED)
    return RadiumNotes(warning, doubts)
