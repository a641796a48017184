"""The Water Quality Exchange family. The meanings are those of EPA's WQX domain tables, as EPATADA classes them."""

from .spec import FlagColumn, Format, LimitColumn, LimitType, SkipRule, meanings

# The table classes "Not Reported" as a nondetect, but defines it as not analysed, so it is left out here. Conditions
# such as "Not Detected" and "Below ... Limit" are among the codes that all formats share.
_CONDITIONS = meanings(
    BELOW="Not Present|Between Inst Detect and Quant Limit|Detected Not Quantified|Trace|*Present",
    NUMBER="Value Decensored|Value affected by contamination|Systematic Contamination|High Moisture",
    REJECTED="Unable to Measure|Reported in Raw Data (attached)",
)
_CONDITION_LIMITS = {
    r"BETWEEN .*|DETECTED NOT QUANTIFIED|TRACE|\*PRESENT.*|PRESENT BELOW .*|.* REPORTING LIMIT": LimitType.QUANTITATION,
    r".* (DETECT|DETECTION|DT) LIMIT": LimitType.DETECTION,
}
# Beside the classes Non-Detect and Over-Detect: the codes whose own descriptions say "less than", "not detected" or
# "greater than" (LT, KK, CUG, RNON, LL), and the composite ones of older records (UJ, BU). Others qualify a result
# that stands, unless they reject it.
_QUALIFIERS = meanings(
    BELOW="2-5B|<2B|BQL|BRL|D>T|DL|IDL|K|LTGTE|U|LT|KK|CUG|RNON|UJ|BU|ND|<",
    ABOVE="E|EE|GT|LL|>",
    REJECTED="R|NLBL|NLRO|EER",
)
_QUALIFIER_LIMITS = {"BQL|BRL|LTGTE|2-5B|D>T": LimitType.QUANTITATION, "DL|IDL|K": LimitType.DETECTION}
_LIMIT_TYPES = {
    "CENSORING LEVEL": LimitType.CENSORING,
    "UPPER (CALIBRATION|QUANTITATION|REPORTING) .*": LimitType.UPPER,
    ".*(DETECT|CRITICAL LEVEL).*": LimitType.DETECTION,
    ".*(REPORTING|QUANTI).*": LimitType.QUANTITATION,
    ".+": LimitType.OTHER,
}
_QUALITY_CONTROL = r"QUALITY CONTROL.*|SAMPLE ?- ?(DEPLETION REPLICATE|(NEGATIVE|POSITIVE) CONTROL)"


def _format(
    name: str,
    value: str,
    unit: str,
    codes: tuple[str, str, str],
    activity: str,
    analyte: tuple[str, str, str],
    weight_basis: str,
    *limits: LimitColumn,
) -> Format:
    condition, qualifier, status = codes
    flags = (
        FlagColumn(condition, _CONDITIONS, _CONDITION_LIMITS),
        FlagColumn(qualifier, _QUALIFIERS, _QUALIFIER_LIMITS, shared=False, strict=False),
        FlagColumn(status, meanings(REJECTED="Rejected"), shared=False, strict=False),
    )
    return Format(
        name,
        value,
        (condition,),
        flags,
        limits=limits,
        limit_types=_LIMIT_TYPES,
        unit=unit,
        unit_qualifiers=(analyte[-1], weight_basis),  # The last part of the analyte is its speciation.
        analyte=analyte,
        skips=(SkipRule(activity, _QUALITY_CONTROL, duplicates=".*(FIELD REPLICATE|LAB DUPLICATE|BLIND DUPLICATE)"),),
    )


LEGACY = _format(
    "Water Quality Portal (legacy)",
    "ResultMeasureValue",
    "ResultMeasure/MeasureUnitCode",
    ("ResultDetectionConditionText", "MeasureQualifierCode", "ResultStatusIdentifier"),
    "ActivityTypeCode",
    ("CharacteristicName", "ResultSampleFractionText", "MethodSpeciationName"),
    "ResultWeightBasisText",
    LimitColumn(
        "DetectionQuantitationLimitMeasure/MeasureValue",
        "DetectionQuantitationLimitMeasure/MeasureUnitCode",
        type_column="DetectionQuantitationLimitTypeName",
    ),
)
WQX3 = _format(
    "WQX 3.0",
    "Result_Measure",
    "Result_MeasureUnit",
    ("Result_ResultDetectionCondition", "Result_MeasureQualifierCode", "Result_MeasureStatusIdentifier"),
    "Activity_TypeCode",
    ("Result_Characteristic", "Result_SampleFraction", "Result_MethodSpeciation"),
    "Result_WeightBasis",
    *(
        LimitColumn(
            f"DetectionLimit_Measure{s}", f"DetectionLimit_MeasureUnit{s}", type_column=f"DetectionLimit_Type{s}"
        )
        for s in "AB"
    ),
)
DATASTREAM = _format(
    "DataStream",
    "ResultValue",
    "ResultUnit",
    ("ResultDetectionCondition", "ResultMeasureQualifier", "ResultStatusID"),
    "ActivityType",
    ("CharacteristicName", "ResultSampleFraction", "MethodSpeciation"),
    "",
    LimitColumn(
        "ResultDetectionQuantitationLimitMeasure|ResultDetectionLimitValue",
        "ResultDetectionQuantitationLimitUnit|ResultDetectionLimitUnit",
        type_column="ResultDetectionQuantitationLimitType|ResultDetectionLimitType",
    ),
)
