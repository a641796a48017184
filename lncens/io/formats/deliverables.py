"""The formats in which labs deliver results to consultants' databases."""

from .spec import FlagColumn, Format, LimitColumn, LimitType, SkipRule, meanings

EQUIS = Format(
    "EQuIS",
    "result_value|report_result_value|result_numeric",
    signature=("detect_flag",),
    detected="detect_flag",
    # Labs' other codes are too various to read, and detect_flag says what was detected.
    flags=(
        FlagColumn("lab_qualifiers", strict=False, doubts_words=True),
        FlagColumn("validator_qualifiers", strict=False, doubts_words=True, overrules=True),
        FlagColumn("interpreted_qualifiers", strict=False, doubts_words=True, overrules=True),
    ),
    limits=(
        LimitColumn("report_result_limit", "report_result_unit"),
        LimitColumn("reporting_detection_limit", "detection_limit_unit"),
        LimitColumn("method_detection_limit", "detection_limit_unit"),
    ),
    unit="result_unit|report_result_unit",
    analyte=("chemical_name|cas_rn", "fraction", "total_or_dissolved"),
    skips=(
        # Blanks, spikes, reference materials, and duplicates from the field or the lab.
        SkipRule(
            "sample_type_code",
            "[AEFLMRT]B|BS|BD|BSD|LCS|LCSD|MS|MSD|SD|FS|FD|FR|LR|KD|RM|DUP",
            duplicates="FS|FD|FR|LR|DUP",
        ),
        SkipRule("result_type_code", "SUR|IS|SC", "surrogates, internal standards or spikes"),
        SkipRule("reportable_result", "NO|N|FALSE|0", "not reportable"),
    ),
)
ESDAT = Format(
    "ESdat",
    "Result|Concentration",
    signature=("Prefix", "ChemCode|OriginalChemName|ChemName"),
    flags=(FlagColumn("Prefix"),),
    limits=(LimitColumn("EQL", "EQL_Units|Detection_Limit_Units"),),
    unit="Result_Unit|Output_Unit",
    analyte=("OriginalChemName|ChemName|ChemCode", "Total_or_Filtered"),
    skips=(
        SkipRule("Result_Type", "SUR|SC|IS", "surrogates, internal standards or spikes"),
        SkipRule(
            "Sample_Type", r"MS|MS_D|LCS|LCS_D|MB|SB|SRM|CRM|NCP|RINSATE|\w+_[BDS]", duplicates="(FIELD|INTERLAB)_D"
        ),
        SkipRule("SampleCode", r".*(METHOD|FIELD|TRIP|RINSATE|EQUIPMENT|LAB)[ _-]?(BLANK|SPIKE).*"),
    ),
)
GWSDAT = Format(
    "GWSDAT",
    "Result",
    signature=("WellName", "Constituent", "SampleDate", "Units", "Flags"),
    unit="Units",
    analyte=("Constituent",),
    skips=(
        SkipRule("Flags", "OMIT", "marked to be omitted"),
        SkipRule("Constituent", "GW|NAPL", "water or product levels"),
    ),
)
GEOTRACKER = Format(
    "GeoTracker EDF",
    "PARVAL",
    signature=("PARVQ",),
    flags=(FlagColumn("PARVQ", meanings(NUMBER="TR|TI", REJECTED="NR")),),
    limits=(LimitColumn("REPDL", type=LimitType.QUANTITATION), LimitColumn("LABDL", type=LimitType.DETECTION)),
    unit="UNITS",
    analyte=("PARLABEL", "MATRIX"),
    skips=(
        SkipRule("QCCODE", r"(?!CS).+"),
        SkipRule("PARVQ", "SU|IN", "surrogates or internal standards"),
        SkipRule("PVCCODE", r"(?!PR$).+", "confirmations of a primary result"),
    ),
)
