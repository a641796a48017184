"""The page of a soil or sediment assessment: what is retained, and then the tables in the order of the data."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from .._notes import Note
from ..analyses.decisions.words import LIMITS_TOO_HIGH, NO_STANDARD, RETAIN
from ..analyses.site.findings import RiskFindings
from ..analyses.site.row import RiskRow
from ..data.groups import labels_of
from .cover import Cover
from .html import render
from .notes import every_note, row_note
from .output import as_reported
from .overview import Overview, in_words
from .risk_text import background_key, epc_key, risk_cover, risk_provenance, screening_key

TITLE = "Screening and exposure point concentrations"


class AnalyteLine(NamedTuple):
    analyte: str
    row: RiskRow
    note_number: int | None  # among its exposure unit's notes


class ExposureUnit(NamedTuple):
    name: str  # "" if the table has no exposure units
    lines: list[AnalyteLine]
    notes: list[Note]

    def having(self, word: str) -> list[AnalyteLine]:
        return [line for line in self.lines if line.row.screening == word]


def risk_page(found: RiskFindings, cover: Cover) -> str:
    settings = found.settings
    units = _exposure_units(found)
    return render(
        "risk.html",
        risk_cover(found, cover),
        TITLE,
        found.groups,
        settings.seed,
        notes=every_note(found),
        warnings=found.warnings,
        found=found,
        overview=_overview(found),
        units=units,
        unit_heading=" / ".join(map(str, found.unit_columns)),
        words={"retain": RETAIN, "too_high": LIMITS_TOO_HIGH, "no_standard": NO_STANDARD},
        keys={"epc": epc_key(found), "background": background_key()},
        span=_span,
        closing=[found.account_sentence(), *found.caveats, risk_provenance(found)],
    )


def _span(least: float, most: float) -> str:
    """Write a range of results as the laboratory would, without zeros that it did not report."""
    return "" if np.isnan(least) else " to ".join(dict.fromkeys(as_reported(end) for end in (least, most)))


def _exposure_units(found: RiskFindings) -> list[ExposureUnit]:
    places = found.keys[found.unit_columns]
    unit_names = labels_of(places) if found.unit_columns else [""] * len(found.rows)
    units: dict[str, ExposureUnit] = {}
    for name, analyte, row in zip(unit_names, labels_of(found.keys.drop(columns=places.columns)), found.rows):
        unit = units.setdefault(name, ExposureUnit(name, [], []))
        note = row_note(row.all_notes)
        if note and note not in unit.notes:
            unit.notes.append(note)
        unit.lines.append(AnalyteLine(analyte, row, unit.notes.index(note) + 1 if note else None))
    return list(units.values())


def _overview(found: RiskFindings) -> Overview:
    counts = Counter(row.screening for row in found.rows)
    phrases = {RETAIN: "retained", LIMITS_TOO_HIGH: "undecided because detection limits are too high"}
    phrases[NO_STANDARD] = "without a standard"
    clauses = [(counts.pop(word, 0), phrase) for word, phrase in phrases.items()]
    clauses.insert(2, (counts.total(), "screened out"))
    counted = [f"{count:,} {'is' if count == 1 else 'are'} {phrase}" for count, phrase in clauses if count]
    noun = "combination of exposure unit and analyte" if found.unit_columns else "analyte"
    nouns = noun.replace("combination", "combinations") if found.unit_columns else "analytes"
    subject = f"Of the {len(found.rows):,} {nouns}" if len(found.rows) > 1 else f"Of the one {noun}"
    return Overview([f"{subject}, {in_words(counted)}."], [], screening_key())
