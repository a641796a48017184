"""The grammar of units: what converts, what must not, and where a file states its unit. All data are synthetic."""

import io
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants

from lncens import CensoredLognormal, DataError, read_results
from lncens.data.unit_grammar import Unit, parse_unit
from lncens.data.units import conflicting_units, conversion
from lncens.io.headers import unit_in, without_unit

FACTORS = [
    ("mg/L", "µg/l", constants.milli / constants.micro),
    ("MG/L", "ug/L", constants.milli / constants.micro),
    ("µG/L", "ug/L", 1),
    ("MBq/m3", "mBq/m3", constants.mega / constants.milli),
    ("kg/ML", "mg/L", 1),
    ("ML/d", "L/s", constants.mega / constants.day),
    ("ft3/sec", "m3/s", constants.foot**3),
    ("mM", "umol/L", 1000),
    ("pCi/L", "Bq/L", 0.037),
    ("umhos/cm", "uS/cm @25C", 1),
    ("f/cc", "fibres/mL", 1),
    ("ppmv", "ppb", 1000),
    ("mg/kg dry", "µg/g dw", 1),
    ("mg L-1", "Milligrams per Liter", 1),
    ("µg m-3", "mg/m³", 0.001),
    ("mg N/L", "ug/L as NO3-N", 1000),
    ("CFU/100 mL", "cfu/mL", 0.01),
    ("ntu", "NTU", 1),
    ("col/100mL", "col/100ml", 1),
    ("mg/L x 1000", "mg/L x 1000", 1),
]
APART = [
    ("mg/L", "mg/kg"),
    ("ppm", "mg/m3"),
    ("ppt", "ppb"),
    ("mg/L as N", "mg/L as NO3"),
    ("mg/kg wet", "mg/kg dry"),
    ("ug/L dissolved", "ug/L total"),
    ("mg/m3 respirable", "mg/m3 inhalable"),
    ("mg/L x 1000", "mg/L"),
    ("mg/L x 1000", "ug/L x 1000"),
    ("mg/L/100", "mg/L"),
    ("Mg/L", "mg/L"),
    ("MBQ/L", "mBq/L"),
    ("mM", "mm"),
    ("mg/Nm3", "mg/m3"),
    ("Mfoo/L", "mfoo/L"),
]


@pytest.mark.parametrize(("source", "target", "factor"), FACTORS)
def test_units_of_one_dimension_convert(source, target, factor):
    assert conversion(source, target) == pytest.approx(factor, rel=1e-11)  # Factors keep twelve digits.
    assert conversion(target, source) == pytest.approx(1 / factor, rel=1e-11)


@pytest.mark.parametrize(("source", "target"), APART)
def test_unlike_units_do_not(source, target):
    assert math.isnan(conversion(source, target))
    assert math.isnan(conversion(target, source))


def test_a_unit_has_a_dimension_a_scale_and_qualifiers():
    assert parse_unit("g/kg as P, dry wt, total") == Unit("mass/mass", 1e-3, "P", "dry weight", "total")


@given(
    st.sampled_from(["mg/L", "ppm", "ug/kg dry", "NTU"]), st.from_regex(r"[x*/] ?[1-9]\d*|[g-k]{3,6}", fullmatch=True)
)
def test_any_ending_that_is_not_understood_makes_the_whole_unit_unknown(unit, ending):
    assert parse_unit(f"{unit} {ending}") is None


def test_a_bare_unit_cannot_bridge_two_that_conflict():
    assert not conflicting_units(["mg/kg", "mg/kg dry", "mg/kg as N"])
    assert conflicting_units(["mg/kg", "mg/kg dry", "mg/kg as N", "mg/kg wet"])


@pytest.mark.parametrize(
    ("name", "unit", "rest"),
    [
        ("Lead (ug/L)", "ug/L", "Lead"),
        ("Lead, ug/L", "ug/L", "Lead"),
        ("Lead_ppm", "ppm", "Lead"),
        ("Nitrate mg/L as N", "mg/L as N", "Nitrate"),
        ("Lead (mg/L), total", "mg/L", "Lead, total"),
        ("Turbidity [NTU]", "NTU", "Turbidity"),
        ("Iron (mg/L x 1000)", "mg/L x 1000", "Iron"),
        ("Chromium (VI)", "", "Chromium (VI)"),
        ("Xylene (m/p)", "", "Xylene (m/p)"),
    ],
)
def test_a_name_may_hold_a_unit(name, unit, rest):
    assert (unit_in(name), without_unit(name)) == (unit, rest)


def portal(*rows):
    header = "CharacteristicName,ResultMeasureValue,ResultMeasure/MeasureUnitCode,MethodSpeciationName"
    lines = [f"{header},ResultWeightBasisText,ResultDetectionConditionText", *(f"{row}," for row in rows)]
    return read_results(io.StringIO("\n".join(lines)))


def test_the_portals_speciation_and_weight_basis_are_part_of_the_unit():
    lab = portal("Nitrate,5,mg/L,as N,Wet", "Mercury,2,mg/kg,,Wet", "Mercury,8,mg/kg,,Dry")
    assert lab["unit"].tolist() == ["mg/L as N", "mg/kg wet weight", "mg/kg dry weight"]
    with pytest.raises(DataError, match="different units"):
        CensoredLognormal(lab["result"][1:])
