"""Everything that is asked of one reading. A remedy is tried by making the same request with its options added."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Enum, auto
from typing import Any

from .. import _checks
from .._notes import Remedy
from ..data.groups import names_in
from ..data.keys import is_name, keys_in
from ..data.parse import check_keywords
from ..data.results_table import ReservedColumns
from ..data.strictness import Strictness
from .layout import Layout
from .layout_file import read_layout


class Grouping(Enum):
    """How the columns in `by` relate to the groups that will be analysed."""

    OPEN = auto()  # no analysis has been called yet, and it may group by more columns
    GIVEN = auto()  # they define the groups
    WITH_ANALYTES = auto()  # they define the groups, together with the analyte
    FIXED = auto()  # they define the groups, and the analysis can take no others


@dataclass(frozen=True, kw_only=True)
class Request:
    value: str | None = None
    by: tuple[Any, ...] = ()
    sheet: str | int | None = None
    analyte: str | None = None
    encoding: str | None = None
    sep: str | None = None
    unit: str | None = None
    where: Mapping[str, object] | None = None
    exclude: Mapping[str, object] | None = None
    blanks: str | None = None
    strict: bool | None = None
    accept: tuple[str, ...] = ()
    keep_duplicates: bool | None = None
    layout: Layout | None = None
    # The fields above are options of `read_results`. Those below are not options under these names.
    censoring: Mapping[str, Any] = field(default_factory=dict)  # the keywords of `to_censored` that were given
    declared: ReservedColumns = ReservedColumns()
    grouping: Grouping = Grouping.OPEN
    formula: str = ""  # the right side of a regression, whose columns are not pooled

    @classmethod
    def of(
        cls,
        options: Mapping[str, Any],
        declared: ReservedColumns | None = None,
        grouping: Grouping = Grouping.OPEN,
        formula: str = "",
    ) -> "Request":
        """Check the keywords of `read_results`."""
        options = dict(options)
        declared = declared or ReservedColumns()
        if not all(map(is_name, keys_in(options.get("by")))):
            raise TypeError("read_results takes only column names as by. Give a Series or a Grouper to the analysis.")
        reserved = tuple(map(str, names_in(options.pop("reserved", None))))
        check_keywords({name: option for name, option in options.items() if name not in OPTIONS}, "read_results")
        if options.get("blanks") is not None:
            _checks.one_of(options["blanks"], "blanks", ("missing", "censor"))
        declared = replace(declared, standards=(*declared.standards, *reserved))
        if options.get("layout") is not None:
            layout = options["layout"]
            options = (layout if isinstance(layout, Layout) else read_layout(layout)).under(options)
        return cls(declared=declared, grouping=grouping, formula=formula)._having(options)

    @property
    def strictness(self) -> Strictness:
        return Strictness(bool(self.strict), tuple(map(str, self.accept)))

    def in_full(self, remedy: Remedy) -> Remedy:
        """Return the remedy with its lists and mappings merged into those that the user already gave."""
        options = dict(remedy)
        for name, option in remedy.items():
            own = getattr(self, name) if name in OPTIONS else self.censoring.get(name)
            if own and isinstance(option, Mapping):
                options[name] = {**own, **{key: _both(own.get(key), entry) for key, entry in option.items()}}
            elif own and name in _LISTS:
                options[name] = list(dict.fromkeys([*own, *names_in(option)]))
        return Remedy(**options)

    def following(self, remedy: Remedy) -> "Request":
        return self._having(self.in_full(remedy))

    def _having(self, options: Mapping[str, Any]) -> "Request":
        given = {name: option for name, option in options.items() if option is not None and option is not False}
        own: dict[str, Any] = {name: option for name, option in given.items() if name in OPTIONS}
        own |= {name: tuple(names_in(own[name])) for name in _LISTS if name in own}
        censoring = {name: option for name, option in given.items() if name not in OPTIONS}
        return replace(self, censoring={**self.censoring, **censoring}, **own)


def _both(old: object, new: object) -> object:
    return [*names_in(old), *new] if isinstance(new, list) else new


_LISTS = ("by", "accept")
OPTIONS = tuple(one.name for one in fields(Request) if one.name not in ("censoring", "declared", "grouping", "formula"))
"""The keywords of `read_results`, other than `reserved` and those of `to_censored`."""
