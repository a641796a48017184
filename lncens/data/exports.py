"""Database exports with one result a row: EQuIS, and the Water Quality Portal's two formats."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .codes import Kind, qualifier_kind, read_each
from .headers import find, key
from .layouts import Layout, rough_numbers, text
from .pooling import UNIT_JOINT, unit_key
from .table import RawTable

_SIGNS = {Kind.BELOW: "<", Kind.ABOVE: ">", Kind.REJECTED: "R"}


@dataclass(frozen=True)
class _Export:
    name: str
    value: str
    flag: str
    flag_keyword: str
    unit: str
    analyte: tuple[str, ...]  # the name, then whatever else tells analytes apart
    codes: tuple[str, ...]  # qualifiers and statuses, read only for "<", ">" and "rejected"
    limits: tuple[tuple[str, str, str], ...]  # each slot's value, unit and type
    activity: str = ""


_EXPORTS = [
    _Export(
        "EQuIS",
        "result_value",
        "detect_flag",
        "detected",
        "result_unit",
        ("chemical_name", "cas_rn", "fraction", "total_or_dissolved"),
        ("lab_qualifiers", "validator_qualifiers", "interpreted_qualifiers"),
        (
            ("reporting_detection_limit", "detection_limit_unit", ""),
            ("method_detection_limit", "detection_limit_unit", ""),
        ),
    ),
    _Export(
        "Water Quality Portal (legacy)",
        "ResultMeasureValue",
        "ResultDetectionConditionText",
        "qualifier",
        "ResultMeasure/MeasureUnitCode",
        ("CharacteristicName", "ResultSampleFractionText", "MethodSpeciationName"),
        ("MeasureQualifierCode", "ResultStatusIdentifier"),
        (
            (
                "DetectionQuantitationLimitMeasure/MeasureValue",
                "DetectionQuantitationLimitMeasure/MeasureUnitCode",
                "DetectionQuantitationLimitTypeName",
            ),
        ),
        "ActivityTypeCode",
    ),
    _Export(
        "WQX 3.0",
        "Result_Measure",
        "Result_ResultDetectionCondition",
        "qualifier",
        "Result_MeasureUnit",
        ("Result_Characteristic", "Result_SampleFraction", "Result_MethodSpeciation"),
        ("Result_MeasureQualifierCode", "Result_MeasureStatusIdentifier"),
        tuple(
            (f"DetectionLimit_Measure{s}", f"DetectionLimit_MeasureUnit{s}", f"DetectionLimit_Type{s}") for s in "AB"
        ),
        "Activity_TypeCode",
    ),
]


def database_export(table: RawTable, value: Any, limit: Any) -> Layout | None:
    """Return the layout if the table is one of the exports. `limit` may name the limit column to use."""
    names = list(table.frame.columns)
    for export in _EXPORTS:
        if (
            find(names, export.value)
            and find(names, export.flag)
            and (value is None or key(value) == key(export.value))
        ):
            return _Reader(table.frame, export).layout(limit)
    return None


class _Reader:
    def __init__(self, frame: pd.DataFrame, export: _Export) -> None:
        self.frame, self.export = frame, export

    def raw(self, name: str) -> pd.Series:
        found = find(list(self.frame.columns), name) if name else None
        return pd.Series("", index=self.frame.index, dtype=object) if found is None else self.frame[found]

    def layout(self, limit: Any) -> Layout:
        export, values = self.export, self.raw(self.export.value)
        out = Layout(export.name, self.frame, values, {export.flag_keyword: self.raw(export.flag)})
        out.spoken_for = set(self.frame.columns)
        qualifier = text(out.columns.get("qualifier", self.raw("")))
        for name in export.codes:
            # Labs' other codes are too various to read, and the export's own flag says what was detected.
            kinds = read_each(self.raw(name), qualifier_kind, Kind.MISSING)
            for kind, sign in _SIGNS.items():
                qualifier = qualifier.mask((kinds == kind) & ((qualifier == "") | (kind == Kind.REJECTED)), sign)
        out.columns["qualifier"] = qualifier
        kinds = read_each(qualifier, qualifier_kind, Kind.MISSING)
        slots = [
            slot for slot in export.limits if isinstance(limit, str) and key(slot[0]) == key(limit)
        ] or export.limits
        out.columns["limit"], limit_unit, used = self._limits(slots, kinds == Kind.ABOVE)
        out.notes.append(f"Results are in {values.name!r}. Limits are from {used or 'no column'}.")
        unit = text(self.raw(export.unit))
        same = (limit_unit == "") | (unit.map(unit_key) == limit_unit.map(unit_key))
        out.unit = unit.where(same, (unit + UNIT_JOINT).where(unit != "", "") + limit_unit)
        parts = [text(self.raw(name)) for name in export.analyte]
        if export.name == "EQuIS":  # The registry number stands in only for a missing name.
            parts[:2] = [parts[0].where(parts[0] != "", parts[1])]
        out.analyte = pd.Series(
            [", ".join(filter(None, row)) for row in zip(*parts)], index=self.frame.index, dtype=object
        )
        if blanks := int(text(self.raw(export.activity)).str.startswith("Quality Control").sum()):
            out.cautions.append(
                f"{blanks:,} rows are quality-control samples ({export.activity}). Filter out any blanks and spikes."
            )
        return out

    def _limits(self, slots: Any, above: np.ndarray) -> tuple[pd.Series, pd.Series, str]:
        """Choose each row's limit. Returns it, its unit, and a count for each source."""
        ranks = []
        for order, (value, _, kind) in enumerate(slots):
            size, words = rough_numbers(self.raw(value)), text(self.raw(kind)).str.casefold()
            upper = words.str.startswith("upper").to_numpy(dtype=bool)
            # The stated censoring level wins. Among other typed limits the largest is the bound that is surely
            # true, and untyped ones go by their order.
            rank = np.where(words == "censoring level", 3, size / (1 + size.abs()) if kind else 1 / (order + 1))
            rank = np.where(upper, np.where(above, 2, 0), rank)
            ranks.append(
                np.where(size > 0, rank, np.where(size.isna() & (text(self.raw(value)) != "") & ~upper, 1e-300, 0))
            )
        best, found = np.argmax(ranks, axis=0), np.max(ranks, axis=0) > 0
        limit, unit, counts = self.raw(""), self.raw(""), []
        for j, (value, own_unit, _) in enumerate(slots):
            if (rows := found & (best == j)).any():
                limit, unit = limit.mask(rows, self.raw(value)), unit.mask(rows, text(self.raw(own_unit)))
                counts.append(f"{self.raw(value).name!r} ({rows.sum():,} rows)")
        return limit.rename("limit"), unit, " and ".join(counts)
