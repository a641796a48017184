"""The code and the severity of each kind of note. Other modules branch on these, and never on a note's words."""

from enum import Enum, IntEnum
from typing import Self


class Severity(IntEnum):
    INFORMATION = 0
    WARNING = 1
    BLOCKS_PASS = 2  # The figures stand, but no pass can be given.
    ERROR = 3  # There are no figures.


class Code(Enum):
    """A kind of note. Its value is stable, because users name doubts by it in `accept`."""

    severity: Severity

    def __new__(cls, value: str, severity: Severity) -> Self:
        code = object.__new__(cls)
        code._value_ = value
        code.severity = severity
        return code

    GENERAL = "general", Severity.INFORMATION
    WARNING = "warning", Severity.WARNING  # another note, marked as a warning among a summary's notes
    EXTRAPOLATION = "extrapolation", Severity.WARNING  # an upper limit rests on a spread that real data seldom have
    UNPINNED = "unpinned", Severity.WARNING  # a prediction limit lies far beyond the data
    UNMEASURABLE = "unmeasurable", Severity.WARNING  # or under their detection limit
    WIDER = "wider", Severity.BLOCKS_PASS  # the data vary more than a bound or a borrowed spread allows
    NARROWER = "narrower", Severity.WARNING  # or less, by their own showing or by all experience
    # Doubts about the data. `Note.name` is what users call one.
    UNUSED_FLAG = "unused_flag", Severity.WARNING  # a column looks like a censoring flag, and was not read as one
    UNSURE_FLAG = "unsure_flag", Severity.WARNING  # the reverse
    UNUSED_LIMIT = "unused_limit", Severity.WARNING  # blanks or substitutes may be nondetects
    UNUSED_COUNT = "unused_count", Severity.WARNING
    SIDE = "side", Severity.WARNING  # flagged results were read as "<", and look like lifetimes
    TIES = "ties", Severity.WARNING  # results heap up at their minimum
    POOLING = "pooling", Severity.WARNING  # a column explains results that were pooled across it
    CONTROLS = "controls", Severity.BLOCKS_PASS  # blanks or spikes are among the samples
    LOOKALIKES = "lookalikes", Severity.WARNING  # two labels may be spellings of one name
    WORKERS = "workers", Severity.WARNING  # shifts were taken as independent, yet workers repeat
    STANDARDS = "standards", Severity.BLOCKS_PASS  # a listed standard was not applied
    TOTALS = "totals", Severity.WARNING  # rows were left out as totals, limits or guidelines
    FOOTER = "footer", Severity.WARNING
    ENCODING = "encoding", Severity.WARNING
    CUT_SHORT = "cut_short", Severity.WARNING
    FORMATTING = "formatting", Severity.WARNING  # a workbook's conditional formats were not applied
    REPEATED_NAME = "repeated_name", Severity.WARNING
    CONVERTED = "converted", Severity.WARNING  # a table's units or parsed results may be out of date
    BEYOND_LIMIT = "beyond_limit", Severity.WARNING  # a flagged value lies beyond the limit that replaced it
    UNUSABLE = "unusable", Severity.WARNING  # results have neither a value nor bounds
    UNREADABLE = "unreadable", Severity.WARNING
    UNKNOWN_CODE = "unknown_code", Severity.WARNING
    NOT_POSITIVE = "not_positive", Severity.WARNING
    NO_LIMIT = "no_limit", Severity.WARNING
    AMBIGUOUS = "ambiguous", Severity.ERROR  # the user must choose; its `column` is the option needed
    # Doubts that an analysis raises about a table.
    ASSUMED = "assumed", Severity.WARNING  # only one side of a comparison states its unit, basis or fraction
    DATES = "dates", Severity.WARNING  # a date is in the future, or decades from the others
    MIXED = "mixed", Severity.BLOCKS_PASS  # a group's results differ in unit, basis or fraction
    SHIFTS = "shifts", Severity.BLOCKS_PASS  # a row is not one worker's valid average over a shift of eight hours
    CONFLICT = "conflict", Severity.BLOCKS_PASS  # the standard cannot be compared with the results
    # Why a verdict was withheld. docs/verdicts.md explains each check.
    NOT_CHECKED = "not_checked", Severity.BLOCKS_PASS  # a check could not run
    UNUSED_ROWS = "unused_rows", Severity.BLOCKS_PASS  # a result that was not used may fail
    DIRECTION = "direction", Severity.BLOCKS_PASS  # the analyte can fail by falling, and that was not tested
    UNBOUNDED = "unbounded", Severity.BLOCKS_PASS  # a result such as ">5" could be any size
    LATEST = "latest", Severity.BLOCKS_PASS  # the latest results contradict the claim
    CONTRADICTED = "contradicted", Severity.BLOCKS_PASS  # the results as a whole do
    DETECTION_LIMITS = "detection_limits", Severity.BLOCKS_PASS  # the claim rests on limits, and not on measurements
    BACKGROUND = "background", Severity.BLOCKS_PASS  # the background is too weak to clear the well
    UNDATED = "undated", Severity.BLOCKS_PASS  # a failing result with no date may be the latest
    SEED = "seed", Severity.BLOCKS_PASS  # a limit is within its Monte Carlo error of the standard
    TREND = "trend", Severity.BLOCKS_PASS  # the mean passes, but the confidence band at the latest sampling does not
    COMBINED = "combined", Severity.BLOCKS_PASS  # the standard is for a sum, of which the results are one part
    # Remarks on a result that stands.
    REGULATION = "regulation", Severity.WARNING  # the analysis departs from 40 CFR 257 or 258
    PERIOD = "period", Severity.INFORMATION  # the mean over the period fails, and the band at its end does not
    MISFIT = "misfit", Severity.WARNING  # the data do not look lognormal
    PLAIN_NUMBER = "plain_number", Severity.INFORMATION  # the standard was taken to be in the results' unit
    AGE = "age", Severity.INFORMATION  # the latest result is years old, or is not known
