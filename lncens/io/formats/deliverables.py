"""The formats in which labs deliver results to consultants' databases."""

from .spec import Flag, Format, Limit, Skip, Slot, meanings

EQUIS = Format(
    "EQuIS",
    "result_value|report_result_value|result_numeric",
    signature=("detect_flag",),
    detected="detect_flag",
    # Labs' other codes are too various to read, and detect_flag says what was detected.
    flags=(
        Flag("lab_qualifiers", strict=False),
        Flag("validator_qualifiers", strict=False, overrules=True),
        Flag("interpreted_qualifiers", strict=False, overrules=True),
    ),
    limits=(
        Slot("report_result_limit", "report_result_unit"),
        Slot("reporting_detection_limit", "detection_limit_unit"),
        Slot("method_detection_limit", "detection_limit_unit"),
    ),
    unit="result_unit|report_result_unit",
    analyte=("chemical_name|cas_rn", "fraction", "total_or_dissolved"),
    skips=(
        # Blanks, spikes, reference materials, and duplicates from the field or the lab.
        Skip(
            "sample_type_code",
            "[AEFLMRT]B|BS|BD|BSD|LCS|LCSD|MS|MSD|SD|FS|FD|FR|LR|KD|RM|DUP",
            duplicates="FS|FD|FR|LR|DUP",
        ),
        Skip("result_type_code", "SUR|IS|SC", "surrogates, internal standards or spikes"),
        Skip("reportable_result", "NO|N|FALSE|0", "not reportable"),
    ),
)
ESDAT = Format(
    "ESdat",
    "Result|Concentration",
    signature=("Prefix", "ChemCode|OriginalChemName|ChemName"),
    flags=(Flag("Prefix"),),
    limits=(Slot("EQL", "EQL_Units|Detection_Limit_Units"),),
    unit="Result_Unit|Output_Unit",
    analyte=("OriginalChemName|ChemName|ChemCode", "Total_or_Filtered"),
    skips=(
        Skip("Result_Type", "SUR|SC|IS", "surrogates, internal standards or spikes"),
        Skip("Sample_Type", r"MS|MS_D|LCS|LCS_D|MB|SB|SRM|CRM|NCP|RINSATE|\w+_[BDS]", duplicates="(FIELD|INTERLAB)_D"),
        Skip("SampleCode", r".*(METHOD|FIELD|TRIP|RINSATE|EQUIPMENT|LAB)[ _-]?(BLANK|SPIKE).*"),
    ),
)
GWSDAT = Format(
    "GWSDAT",
    "Result",
    signature=("WellName", "Constituent", "SampleDate", "Units", "Flags"),
    unit="Units",
    analyte=("Constituent",),
    skips=(Skip("Flags", "OMIT", "marked to be omitted"), Skip("Constituent", "GW|NAPL", "water or product levels")),
)
GEOTRACKER = Format(
    "GeoTracker EDF",
    "PARVAL",
    signature=("PARVQ",),
    flags=(Flag("PARVQ", meanings(NUMBER="TR|TI", REJECTED="NR")),),
    limits=(Slot("REPDL", type=Limit.QUANTITATION), Slot("LABDL", type=Limit.DETECTION)),
    unit="UNITS",
    analyte=("PARLABEL", "MATRIX"),
    skips=(
        Skip("QCCODE", r"(?!CS).+"),
        Skip("PARVQ", "SU|IN", "surrogates or internal standards"),
        Skip("PVCCODE", r"(?!PR$).+", "confirmations of a primary result"),
    ),
)
