"""Agencies' public exports."""

from .spec import FlagColumn, Format, LimitColumn, LimitType, SkipRule, WideFormat, meanings

# R is a radiochemical nondetect here, not a rejection. M and N give no value.
_NWIS_REMARKS = meanings(BELOW="R|U", NUMBER="A|E|S|V", UNQUANTIFIED="M|N")

NWIS_WIDE = WideFormat(Format("USGS NWIS", "", limitless=True), r"r(\d{5})", ("p{}",), "qualifier", _NWIS_REMARKS)
NWIS_LONG = Format(
    "USGS NWIS (long)",
    "result_va",
    signature=("remark_cd",),
    flags=(
        FlagColumn("remark_cd", _NWIS_REMARKS),
        FlagColumn("dqi_cd", meanings(REJECTED="Q|X"), shared=False, strict=False),
    ),
    limits=(LimitColumn("rpt_lev_va"),),
    unit="unit_cd|parm_unit",
    analyte=("parm_cd|pcode|parm_short_nm",),
    skips=(SkipRule("medium_cd", r"\w\wQ"),),
    limitless=True,
)
CEDEN = Format(
    "CEDEN",
    "Result",
    signature=("ResQualCode|ResultQualCode",),
    # ND is under the method's limit. DNQ lies between that and the reporting limit, and any value is an estimate.
    flags=(
        FlagColumn(
            "ResQualCode|ResultQualCode",
            meanings(NUMBER="DNQ", REJECTED="NR"),
            {"ND": LimitType.DETECTION, "DNQ": LimitType.QUANTITATION},
            below_if_blank=("DNQ",),
        ),
    ),
    limits=(LimitColumn("MDL", type=LimitType.DETECTION), LimitColumn("RL", type=LimitType.QUANTITATION)),
    unit="Unit|UnitName",
    analyte=("Analyte|AnalyteName|DW_AnalyteName", "Fraction|FractionName", "MatrixName"),
    skips=(
        SkipRule("SampleTypeCode", r".*(BLANK|BLDUP).*|MS\d?|LCS|CRM|CNEG"),
        SkipRule("StationCode", r"LABQA.*|FIELDQA.*|000NON(PJ|SW)"),
        # CEDEN's own scoring of records counts these as quality control too.
        SkipRule("MatrixName", "BLANKWATER|LABWATER|BLANKMATRIX"),
        SkipRule("CollectionReplicate|Replicate", r"[2-9]|[1-9]\d", "repeated samples", duplicates=".+"),
        SkipRule("ResultsReplicate|LabReplicate", r"[2-9]|[1-9]\d", "repeated analyses"),
        SkipRule("ComplianceCode", "REJ.*", "rejected"),
    ),
    missing=(-88,),
)
UCMR = Format(
    "UCMR",
    "AnalyticalResultValue",
    signature=("AnalyticalResultsSign",),
    flags=(FlagColumn("AnalyticalResultsSign"),),
    limits=(LimitColumn("MRL"),),
    unit="Units",
    analyte=("Contaminant",),
)
ENVIRONMENT_AGENCY = Format(
    "Environment Agency",
    "result",
    signature=("resultQualifier.notation",),
    flags=(FlagColumn("resultQualifier.notation"),),
    unit="determinand.unit.label",
    analyte=("determinand.label|determinand.definition",),
)
# Sandre's list 155. 1: quantified. 2: under the detection limit. 3: over saturation. 7: traces, under the
# quantification limit. 8 and 9: counts over and under the value. 10: under the quantification limit. 0: not analysed.
# 5 and 6: too many to count or to tell apart, with no value. 4: the value is a code, 1 for present and 2 for absent.
_SANDRE = meanings(NUMBER="1", BELOW="2|7|9|10", ABOVE="3|8", REJECTED="0|5|6")
NAIADES = Format(
    "Naïades",
    "RsAna|resultat",
    signature=("CdRqAna|code_remarque|code_remarque_analyse",),
    flags=(
        FlagColumn(
            "CdRqAna|code_remarque|code_remarque_analyse",
            _SANDRE,
            {"2": LimitType.DETECTION, "7|10": LimitType.QUANTITATION},
            uncountable=("5", "6"),
        ),
    ),
    limits=(
        LimitColumn("LqAna|limite_quantification", type=LimitType.QUANTITATION),
        LimitColumn("LdAna|limite_detection", type=LimitType.DETECTION),
    ),
    unit="SymUniteMesure|symbole_unite",
    analyte=(
        "LbLongParamètre|libelle_parametre|nom_param|CdParametre",
        "LbFractionAnalysee|libelle_fraction|nom_fraction",
    ),
    skips=(
        SkipRule("LbQualAna|libelle_qualification|nom_qualification", "INCORRECTE", "qualified as incorrect"),
        SkipRule("CdRqAna|code_remarque|code_remarque_analyse", "4", "presence or absence, which is no amount"),
    ),
)
# A comment code of 1 marks a nondetect, whose value is the limit over the root of 2.
NHANES = WideFormat(Format("NHANES", "", fill=0.5**0.5), r"(?:LB|UR)D(\w+?)LC?", ("LBX{}", "URX{}"), "censored")
