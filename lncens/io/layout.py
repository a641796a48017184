"""A saved layout: every decision about how one laboratory's files are read. docs/layouts.md describes its file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._codes import Code
from .._notes import ASK, Message, Note, Option, as_note
from ..data.codes import SIGNS, Kind
from ..data.groups import names_in
from ..data.strictness import accept_choice
from .crosstab import CROSSTAB
from .formats.spec import FLAG_ROLES

FORMAT = 1
"""The version of the layout file. Raise it whenever an older release would misread what a newer one writes."""

VALUE = "value"
IGNORED = "ignored"
OTHER_ANALYTE = "other analyte"  # in a wide table, the results or the flags of an analyte that is not being read
NAMED_LIMIT = "censoring limit"  # as `limit=` names it: a flagged row is censored at it, whatever its value
ANALYTE_PART = "part of the analyte"
REMARK = "remark"  # a qualifier that can censor or reject a result, but does not vouch for a detect
LIMIT_UNIT = "unit of the limit"
FAMILY_ROLES = (NAMED_LIMIT, "limit", LIMIT_UNIT, "unit")  # those whose columns are stacked with their results
OF = " of "  # joins a role to its column of results, as in "qualifier of Lead"
SINGLE_ROLES = ("censored", "detected", "upper", "count", "unit")  # those that only one column can have
EXPORT_ROLES = ("type of limit", "rows to leave out")  # those that only a known export defines
ROLES = (
    *(VALUE, "qualifier", REMARK, *SINGLE_ROLES, "limit", NAMED_LIMIT, LIMIT_UNIT, "part of the unit"),
    *("analyte", ANALYTE_PART, *EXPORT_ROLES, OTHER_ANALYTE, IGNORED),
)

MEANINGS = {sign: kind for kind, sign in SIGNS.items()} | {"no effect": Kind.MISSING, ASK: Kind.UNREADABLE}
"""What a code can mean, as the file writes it."""

STACKED_VALUES = "(value)"
STACKED_FLAGS = "(flag)"
"""The names under which the codes of columns that stand side by side are listed together."""


def split_role(role: str) -> tuple[str, str]:
    """Return ("qualifier", "Lead") for "qualifier of Lead", and (role, "") for a role that names no column."""
    for sort in (*FLAG_ROLES, *FAMILY_ROLES) if role not in ROLES else ():
        if role.startswith(sort + OF):
            return sort, role.removeprefix(sort + OF)
    return role, ""


@dataclass(frozen=True, kw_only=True)
class Layout:
    kind: str  # the name of the table's format
    header: tuple[int, ...]  # its lines or rows, as the user numbers them
    columns: Mapping[str, str]  # the roles, in the file's order
    codes: Mapping[str, Mapping[str, Kind]]  # by column, and then by tidied code
    units: tuple[str, ...]
    options: Mapping[str, Any]  # keywords of `read_results`
    open_doubts: Mapping[str, str]  # by name, those about guesses, which reading with the layout no longer makes
    path: str = ""
    sha256: str = ""
    overridden: tuple[Option, ...] = ()  # the options that the user gave in place of the layout's

    @property
    def name(self) -> str:
        """What messages call the layout. Its folder is private."""
        return f"the layout {Path(self.path).name!r}" if self.path else "the layout"

    def having(self, *roles: str) -> list[str]:
        return [name for name, role in self.columns.items() if role in roles]

    def owned(self, *sorts: str) -> dict[str, str]:
        """Return, by column of results, its own column in one of these roles."""
        roles = {name: split_role(role) for name, role in self.columns.items()}
        return {owner: name for name, (sort, owner) in roles.items() if owner and sort in sorts}

    def family_name(self, role: str) -> str:
        """Return what the columns in a role such as "limit of Lead" are called once they are stacked."""
        return next(iter(self.having(role)), f"{role}_column" if role in self.columns else role)

    def heading_of(self, name: str) -> str:
        """Return the heading under which a column's codes are listed: its own name, unless it is one of several."""
        role = self.columns.get(name, "")
        if len(self.having(VALUE)) == 1 and self.kind != CROSSTAB:
            return name
        return STACKED_VALUES if role == VALUE else STACKED_FLAGS if name in self.owned(*FLAG_ROLES).values() else name

    def under(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the layout's options with the user's laid over them, and the layout itself among them."""
        own = dict(self.options)
        if self.having(NAMED_LIMIT) or self.owned(NAMED_LIMIT):
            own["limit"] = self.family_name(NAMED_LIMIT)
        if len(self.having(VALUE)) == 1:
            own["value"] = self.having(VALUE)[0]
        options = dict(own)
        overridden = []
        for name, option in given.items():
            if option is None or (option is False and name in ("strict", "keep_duplicates")):
                continue
            if name == "accept":
                option = [*names_in(own.get(name)), *names_in(option)]
            elif name in ("where", "exclude") and isinstance(option, Mapping):
                option = _merged(own.get(name, {}), option, is_added=name == "exclude")
            options[name] = option
            is_plain = isinstance(option, str | int | float | Mapping)
            if name not in ("layout", "by", "accept", "strict", "value") and is_plain and option != own.get(name):
                overridden.append(Option(**{name: option}))
        return options | {"layout": replace(self, overridden=tuple(overridden))}

    def notes(self) -> list[Message]:
        """Return what an output must say of the layout, so that a reviewer can repeat the reading."""
        changes = (Note("The option ", option, " was given, and overrides the layout.") for option in self.overridden)
        return [f"Read with {self.name} (SHA-256 {self.sha256}).", *changes]

    def unsettled(self, raised: Iterable[Message]) -> list[Note]:
        """Return the doubts that were open when the layout was saved, other than those already raised."""
        names = {as_note(doubt).name for doubt in raised}
        return [
            Note(
                f"This doubt was open when {self.name} was saved: {text} Once you have checked it, and corrected the "
                "layout if need be, delete it from [open_doubts].",
                accept_choice("If the layout is right", name),
                code=Code.UNSETTLED,
                name=name,
            )
            for name, text in self.open_doubts.items()
            if name not in names
        ]


def _merged(own: Mapping[str, Any], given: Mapping[str, Any], is_added: bool) -> dict[str, Any]:
    """Join two choices of rows, column by column. Leaving out more rows must not bring back the layout's blanks."""
    both = {name: [*names_in(own[name]), *names_in(given[name])] for name in own.keys() & given.keys() if is_added}
    return {**own, **given, **both}
