"""Ways in which a table or an option departs from 40 CFR 257 and 258, other than in its statistics."""

import re
from collections.abc import Iterable

from ..._codes import Code
from ..._notes import Explanation, Note, Option, pluralize
from ...data.groups import NO_KEYS
from ...data.rows import quote_first_few
from ...data.unit_grammar import DISSOLVED
from ..pipeline.account import Group

LEAST_ALPHA = 0.01  # 40 CFR 257.93(g)(2) and 258.53(h)(2). Both exempt prediction and tolerance limits.

_METAL = re.compile(
    r"(?i:\b(alumini?um|antimony|arsenic|barium|beryllium|boron|cadmium|calcium|chromium|cobalt|copper|iron|lead|lithium"
    r"|magnesium|manganese|mercury|molybdenum|nickel|potassium|selenium|silver|sodium|strontium|thallium|tin|uranium"
    r"|vanadium|zinc)\b)"
    r"|(^|(?i:dissolved|diss\.?|filtered) )(Ag|Al|As|B|Ba|Be|Ca|Cd|Co|Cr|Cu|Fe|Hg|Li|Mn|Mo|Ni|Pb|Sb|Se|Sn|Tl|U|V|Zn)\b"
)
_ENDS_IN_D = re.compile(r"[-_ ,(]D\)?$")  # as in "Molybdenum-D"

_USE_TOTALS = Explanation(
    "Filtering can lower a metal's result, and 40 CFR 257.93(i) and 258.53(b) require unfiltered samples. Unless your "
    "permit allows filtering, judge the total results."
)
FILTERED = Note("The samples were filtered.", _USE_TOTALS, code=Code.REGULATION)


def alpha_warnings(alpha: float) -> list[Note]:
    if alpha >= LEAST_ALPHA:
        return []
    rule = Explanation(
        "A small alpha widens the confidence limits, and so can hide an exceedance. 40 CFR 257.93(g)(2) and "
        f"258.53(h)(2) require at least {LEAST_ALPHA:g} for a comparison with a standard. Under those rules, give ",
        Option(alpha=LEAST_ALPHA),
        " or more.",
    )
    return [
        Note(f"An alpha of {alpha:g} is under the regulations' minimum of {LEAST_ALPHA:g}.", rule, code=Code.REGULATION)
    ]


def filtered_metal_warnings(analytes: Iterable[tuple[str, Group]]) -> list[Note]:
    filtered = [
        name if name != NO_KEYS else group.identity.analyte for name, group in analytes if is_filtered_metal(group)
    ]
    if not filtered:
        return []
    metals = f"{pluralize(len(filtered), 'metal')}: {quote_first_few(filtered)}"
    return [Note(f"The results are dissolved (filtered) for {metals}.", _USE_TOTALS, code=Code.REGULATION)]


def is_filtered_metal(group: Group) -> bool:
    is_dissolved = any(one.field == "fraction" and one.value == DISSOLVED for one in group.statements or ())
    is_dissolved |= any(map(_ENDS_IN_D.search, group.identity.names))
    return is_dissolved and any(_METAL.search(name.replace("_", " ")) for name in group.identity.names)
