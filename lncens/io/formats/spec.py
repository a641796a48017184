"""How a format is declared. A column is given by its name, or by several as "one|other"; any may be absent."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum

from ...data.codes import Codes, Kind, code_text
from ..headers import key

FLAG_ROLES = ("qualifier", "censored", "detected")
"""The roles of columns that say which results are censored. Each is also the keyword that names such a column."""


class LimitType(IntEnum):
    """What a limit is a limit of."""

    UNSTATED = 0
    DETECTION = 1
    QUANTITATION = 2  # or reporting
    CENSORING = 3  # the one that the row is said to be censored at
    UPPER = 4
    OTHER = 5  # a standard or an uncertainty, which censors nothing


def meanings(**by_kind: str) -> Codes:
    """Make a code table from, for instance, BELOW="ND|<"."""
    return {code_text(code): Kind[kind] for kind, codes in by_kind.items() for code in codes.split("|")}


@dataclass(frozen=True)
class FlagColumn:
    """A column of codes."""

    column: str
    codes: Codes = field(default_factory=dict)
    limits: Mapping[str, LimitType] = field(default_factory=dict)  # by pattern, the limit that a code refers to
    shared: bool = True  # the codes that all labs use hold here too
    strict: bool = True  # an unknown code is an error; otherwise it is a remark on a result that stands
    doubts_words: bool = False  # though it is not strict, an unknown word is a doubt
    overrules: bool = False  # its nondetects hold even where the true/false flag says "detected"
    uncountable: tuple[str, ...] = ()  # codes for "too high to count", which give no bound
    # Codes of detects that, if no value is given, are known only to be under a limit.
    below_if_blank: tuple[str, ...] = ()


@dataclass(frozen=True)
class LimitColumn:
    """A column of limits. Its type is fixed, or given row by row in `type_column`."""

    column: str
    unit: str = ""
    type: LimitType = LimitType.UNSTATED
    type_column: str = ""


@dataclass(frozen=True)
class SkipRule:
    """Rows to leave out: those whose tidied entry in `column` matches `pattern`."""

    column: str
    pattern: str
    reason: str = "quality-control samples"
    duplicates: str = ""  # a pattern for those of them that measure a real sample again


@dataclass(frozen=True)
class Format:
    """A table with one result a row. It is recognised by `value` and every column in `signature`."""

    name: str
    value: str
    signature: tuple[str, ...] = ()
    flags: tuple[FlagColumn, ...] = ()
    censored: str = ""
    detected: str = ""
    upper: str = ""
    count: str = ""
    limits: tuple[LimitColumn, ...] = ()
    limit_types: Mapping[str, LimitType] = field(default_factory=dict)  # by pattern
    unit: str = ""
    unit_qualifiers: tuple[str, ...] = ()  # columns that complete the unit, with words such as "as N" or "Dry"
    analyte: tuple[str, ...] = ()  # the name, then whatever else tells analytes apart
    skips: tuple[SkipRule, ...] = ()
    missing: tuple[float, ...] = ()  # numbers that stand for no value
    fill: float = 1.0  # a nondetect's value is its limit times this
    limitless: bool = False  # the format has nondetects, but no column for their limits
    export: bool = True  # False for a table of the user's own, whose unused columns are examined

    @property
    def has_flags(self) -> bool:
        return bool(self.flags or self.censored or self.detected)

    @property
    def roles(self) -> dict[str, str]:
        """Each column's role."""
        roles = [
            *((skip.column, "rows to leave out") for skip in self.skips),
            *((name, "part of the unit") for name in self.unit_qualifiers),
            *((name, "analyte") for name in self.analyte),
            *((slot.type_column, "type of limit") for slot in self.limits),
            *((slot.unit, "unit of the limit") for slot in self.limits),
            *((slot.column, "limit") for slot in self.limits),
            *((flag.column, "qualifier") for flag in self.flags),
            *((getattr(self, role), role) for role in ("unit", "censored", "detected", "upper", "count", "value")),
        ]
        return {name: role for name, role in roles if name}

    @property
    def flag_options(self) -> dict[str, str]:
        """The options that name its flags. A remedy that names the results needs them, as that stops their search."""
        return {role: name for name, role in self.roles.items() if role in FLAG_ROLES}

    def resolved(self, columns: list[str]) -> "Format | None":
        """Return the format with the table's own spelling of each column, or None if the table is not in it."""
        by_key = {key(name.partition("(")[0] or name): name for name in reversed(columns)}

        def own(wanted: str) -> str:
            return next((by_key[key(name)] for name in wanted.split("|") if key(name) in by_key), "") if wanted else ""

        if not all(map(own, (self.value, *self.signature))):
            return None
        return replace(
            self,
            value=own(self.value),
            flags=tuple(replace(flag, column=own(flag.column)) for flag in self.flags if own(flag.column)),
            detected=own(self.detected),
            limits=tuple(
                replace(slot, column=own(slot.column), unit=own(slot.unit), type_column=own(slot.type_column))
                for slot in self.limits
                if own(slot.column)
            ),
            unit=own(self.unit),
            unit_qualifiers=tuple(filter(None, map(own, self.unit_qualifiers))),
            analyte=tuple(filter(None, map(own, self.analyte))),
            skips=tuple(replace(skip, column=own(skip.column)) for skip in self.skips if own(skip.column)),
        )


@dataclass(frozen=True)
class WideFormat:
    """Analytes side by side, each beside a flag column that is named after it."""

    format: Format  # without its columns
    flag: str  # a pattern for the flag's name
    partners: tuple[str, ...]  # the value's possible names, with {} for the pattern's group
    role: str  # "censored", "detected" or "qualifier"
    codes: Codes = field(default_factory=dict)
