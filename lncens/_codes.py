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

    # These two never appear in a table.
    GENERAL = "general", Severity.INFORMATION  # the note was given no code
    WARNING = "warning", Severity.WARNING  # another note, marked as a warning among a summary's notes
    # The fit and its limits.
    NO_FIT = "no_fit", Severity.WARNING  # there are too few detects, or too few different ones, to fit a model
    NOT_ANALYSED = "not_analysed", Severity.ERROR  # the group's rows or the options rule out any figure
    FEW_DETECTS = "few_detects", Severity.WARNING
    FEW_CLUSTERS = "few_clusters", Severity.WARNING  # or few workers, or few groups in a mixed model
    EXTRAPOLATION = "extrapolation", Severity.WARNING  # an upper limit rests on a spread that real data seldom have
    CONDITIONAL = "conditional", Severity.INFORMATION  # a limit or a pass that holds only under a bound on the GSD
    DISTRIBUTION_FREE = "distribution_free", Severity.INFORMATION  # a limit comes from ranks, and not from a fit
    OPEN_LIMIT = "open_limit", Severity.WARNING  # a confidence limit is 0 or infinite, or too remote to be of use
    APPROXIMATE = "approximate", Severity.WARNING  # a less accurate method was used, by choice or as a fallback
    DRAWS = "draws", Severity.INFORMATION  # the number of simulated samples was raised, or should be
    MISFIT = "misfit", Severity.WARNING  # the data do not look lognormal
    ROBUST_UCL = "robust_ucl", Severity.INFORMATION  # the robust UCL, and how it treated high detection limits
    WEAK_ROBUST = "weak_robust", Severity.WARNING  # the robust UCL may miss too often on such data, or not suit them
    NO_ROBUST = "no_robust", Severity.WARNING  # there are under three results, or one is right-censored
    NO_CONVENTIONAL = "no_conventional", Severity.WARNING  # the conventional UCLs do not apply to the results
    IMPLAUSIBLE = "implausible", Severity.WARNING  # one of them is under the mean, or far over the data
    BORROWED = "borrowed", Severity.INFORMATION  # a limit uses a spread from other data
    WIDER_SPREAD = "wider_spread", Severity.BLOCKS_PASS  # the data vary more than a bound or a borrowed spread allows
    NARROWER_SPREAD = "narrower_spread", Severity.WARNING  # or less, by their own showing or by all experience
    LOOSE_LIMIT = "loose_limit", Severity.WARNING  # a prediction limit lies far beyond the data
    NOT_COMPARABLE = "not_comparable", Severity.WARNING  # or in the range where results are censored
    # The rows and the standard.
    LEFT_OUT = "left_out", Severity.WARNING  # some rows, or a sheet of them, were not used
    AS_READ = "as_read", Severity.INFORMATION  # how the reader interpreted some rows
    REPLICATES = "replicates", Severity.INFORMATION  # results close in time count as one sampling
    EXCEEDANCES = "exceedances", Severity.INFORMATION  # single results fail the standard or the limit
    HIGH_LIMITS = "high_limits", Severity.WARNING  # censored results could lie on either side of the standard
    NO_STANDARD = "no_standard", Severity.INFORMATION
    STANDARD_UNIT = "standard_unit", Severity.INFORMATION  # the standard was converted, or taken to be a total
    # Doubts about the data. `Note.name` is what users call one.
    UNUSED_FLAG = "unused_flag", Severity.WARNING  # a column looks like a censoring flag, and was not read as one
    UNSURE_FLAG = "unsure_flag", Severity.WARNING  # the reverse
    UNUSED_LIMIT = "unused_limit", Severity.WARNING  # blanks or substitutes may be nondetects
    UNUSED_COUNT = "unused_count", Severity.WARNING
    UNWEIGHTED = "unweighted", Severity.WARNING  # a column looks like a survey weight, and was not used
    SIDE = "side", Severity.WARNING  # flagged results were read as "<", and look like lifetimes
    TIES = "ties", Severity.WARNING  # results heap up at their minimum
    POOLING = "pooling", Severity.WARNING  # a column explains results that were pooled across it
    CONTROLS = "controls", Severity.BLOCKS_PASS  # blanks or spikes are among the samples
    LOOKALIKES = "lookalikes", Severity.WARNING  # two labels may be spellings of one name
    WORKERS = "workers", Severity.WARNING  # shifts were taken as independent, yet workers repeat
    STANDARDS = "standards", Severity.BLOCKS_PASS  # a listed standard was not applied
    TOTALS = "totals", Severity.WARNING  # rows were left out as totals, limits or guidelines
    FOOTER = "footer", Severity.WARNING
    NOT_A_SAMPLE = "not_a_sample", Severity.WARNING  # a crosstab's column, or the first rows, may hold guidelines
    ENCODING = "encoding", Severity.WARNING
    UNSETTLED = "unsettled", Severity.WARNING  # a layout was saved with a doubt still open
    CUT_SHORT = "cut_short", Severity.WARNING
    FORMATTING = "formatting", Severity.WARNING  # a workbook's formats show what its cells do not hold
    OTHER_UNIT = "other_unit", Severity.WARNING  # a heading or a remark gives a unit that was not applied
    REPEATED_NAME = "repeated_name", Severity.WARNING  # two columns could each be the results
    CONVERTED = "converted", Severity.WARNING  # a table's units or parsed results may be out of date
    BEYOND_LIMIT = "beyond_limit", Severity.WARNING  # a value may lie beyond the number that was used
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
    PERIOD_MEAN = "period_mean", Severity.INFORMATION  # the mean over the period fails, and the band at its end passes
    PLAIN_NUMBER = "plain_number", Severity.INFORMATION  # the standard was taken to be in the results' unit
    RECENCY = "recency", Severity.INFORMATION  # the latest result is years old, or is not known
    # Groundwater, trends, workplaces and outliers.
    FEW_SAMPLINGS = "few_samplings", Severity.WARNING  # a well or a background has fewer samplings than are advised
    DRIFT = "drift", Severity.WARNING  # a well's results, or its background's, change with time
    SEASONS = "seasons", Severity.INFORMATION  # how seasons were, or were not, allowed for
    WELLS_DIFFER = "wells_differ", Severity.WARNING  # the background wells differ from each other
    OUTLIER = "outlier", Severity.WARNING  # a result is far from the rest, or decides the outcome alone
    LAB_LIMIT = "lab_limit", Severity.INFORMATION  # the laboratory's reporting limit serves as the limit
    FALSE_ALARMS = "false_alarms", Severity.WARNING  # false alarms are likelier than the plan says
    RETEST = "retest", Severity.INFORMATION  # what became of an exceedance
    ESTIMATED = "estimated", Severity.INFORMATION  # a result is only an estimate, such as one flagged J
    NOT_DUE = "not_due", Severity.INFORMATION  # the well has no result in the period judged
    UPDATE = "update", Severity.INFORMATION  # whether later results could join the background
    CORRECTIVE_ACTION = "corrective_action", Severity.INFORMATION  # progress towards the three years that end it
    RANK_TEST = "rank_test", Severity.INFORMATION  # what Kendall's test or Sen's slope stands in for, or leaves out
    EN689 = "en689", Severity.INFORMATION  # the reason for a decision under EN 689
    AIHA_PRIOR = "aiha_prior", Severity.INFORMATION  # what the AIHA categories assume
    # Soil and sediment.
    DUPLICATES = "duplicates", Severity.WARNING  # field duplicates were counted as separate results
    BY_CAS = "by_cas", Severity.INFORMATION  # a standard with another name was matched by its CAS number
    OVER_MAXIMUM = "over_maximum", Severity.INFORMATION  # the UCL is over the largest detect
    EPC_IS_MAXIMUM = "epc_is_maximum", Severity.WARNING  # there is no UCL, so the largest detect is the EPC
    EPC_ON_LIMITS = "epc_on_limits", Severity.WARNING  # the EPC owes more to detection limits than to detects
    INCOMPLETE = "incomplete", Severity.WARNING  # a total lacks a component, or is unreliable
    NOT_COMPARED = "not_compared", Severity.WARNING  # the group could not be compared with a background
