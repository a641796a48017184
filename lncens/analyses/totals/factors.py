"""The user's list of a total's components, each with its factor, and which rows of the data belong to each."""

import os
import re
from collections.abc import Hashable, Iterable, Mapping
from difflib import get_close_matches
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..._errors import DataError
from ..._typing import Array, TableLike
from ...data.analyte_identity import plain_name
from ...data.cas import cas_digits
from ...data.cells import read_cells
from ...data.codes import Kind
from ...data.groups import is_blank, label_text
from ...data.rows import RowNames, as_frame, is_frame, quote_first_few
from ...io import headers, names
from ...io.columns import rough_cells
from ...io.side_table import read_side_table

GivenFactors: TypeAlias = Iterable[Hashable] | Mapping[Hashable, float] | TableLike | str | os.PathLike[str]

_FACTOR = r".*(factor|tef|rpf|pef|weight|potency).*|value"
_SUFFIX = re.compile(r"\s*(\([^()]*\)|\[[^][]*\]|[-_ ](DL|RE)\d?)$")  # DL marks a dilution, and RE a reanalysis.


class Factors(NamedTuple):
    names: list[str]
    weights: Array
    cas_numbers: list[str]  # "" where the list gives none
    ignored: list[str]  # the analytes whose factor is 0

    @classmethod
    def of(cls, given: GivenFactors, decimal: str | None = None) -> "Factors":
        """Read a list of names, a mapping from names to factors, a table of both, or a file that holds such a table."""
        if isinstance(given, pd.Series) and not pd.api.types.is_numeric_dtype(given):
            given = given.tolist()  # It is a column of names, and not of factors.
        if isinstance(given, Mapping | pd.Series):
            frame = pd.DataFrame(list(given.items()), columns=["analyte", "factor"], dtype=object)
            rows = RowNames("the factor for", lambda places: [repr(frame["analyte"][place]) for place in places])
            return cls._from_table(frame, rows, decimal)
        if is_frame(given):
            return cls._from_table(as_frame(given), RowNames.of(as_frame(given).index), decimal)
        if isinstance(given, str | os.PathLike) or hasattr(given, "read"):
            table = read_side_table(given, "factors")[0]
            return cls._from_table(table.frame, table.rows(), decimal, table.grid.hint)
        if not isinstance(given, Iterable):
            raise TypeError(f"factors must be a list, a dict, a table or a file's path; got {type(given).__name__}.")
        frame = pd.DataFrame({"analyte": list(given)}, dtype=object)
        return cls._from_table(frame, RowNames.of(frame.index), decimal)

    @classmethod
    def _from_table(
        cls, frame: pd.DataFrame, rows: RowNames, decimal: str | None, hint: str | None = None
    ) -> "Factors":
        analyte, factor, registry = _roles(list(frame.columns))
        rows.refuse(is_blank(frame[analyte]).to_numpy(), "this factor has no analyte. Name it.", whole=True)
        labels = list(map(label_text, frame[analyte]))
        weights = np.ones(len(frame))
        if factor is not None:
            fault = "a factor must be a number, 0 or more. Correct it."
            rows.refuse(rough_cells(frame[factor])[0] == Kind.UNREADABLE, fault, frame[factor], whole=True)
            cells = read_cells(frame[factor], rows, decimal, hint)
            weights = cells.first
            is_bad = (cells.kind != Kind.NUMBER) | ~np.isfinite(weights) | (weights < 0)
            rows.refuse(is_bad, fault, frame[factor], whole=True)
        is_repeated = pd.Index(map(plain_name, labels)).duplicated()
        rows.refuse(is_repeated, "this analyte is listed twice. Keep one of its factors.", frame[analyte], whole=True)
        used = np.flatnonzero(weights > 0)
        if not len(used):
            raise DataError("factors lists no analyte with a factor over 0. Name the analytes that are to be added.")
        numbers = [cas_digits(cell) for cell in frame[analyte if registry is None else registry]]
        ignored = [labels[k] for k in np.flatnonzero(weights == 0)]
        return cls([labels[k] for k in used], weights[used], [numbers[k] for k in used], ignored)

    def components(self, analytes: pd.Series, registry: pd.Series | None) -> Array:
        """Return each row's place in the list, or -1. A CAS number decides wherever both sides have one."""
        pairs = pd.DataFrame({"name": analytes.to_numpy(), "number": "" if registry is None else registry.to_numpy()})
        codes = pairs.groupby(["name", "number"], sort=False, dropna=False).ngroup().to_numpy()
        by_name = {plain_name(name): place for place, name in enumerate(self.names)}
        places = []
        for name, cell in pairs.iloc[np.unique(codes, return_index=True)[1]].itertuples(index=False):
            number = cas_digits(cell)
            place = by_name.get(plain_name(name), by_name.get(plain_name(headers.without_unit(label_text(name))), -1))
            is_same = place >= 0 and (not number or self.cas_numbers[place] in ("", number))
            if not is_same:
                by_number = self.cas_numbers.index(number) if number and number in self.cas_numbers else -1
                if min(place, by_number) >= 0:
                    raise DataError(
                        f"The results for {label_text(name)!r} have the CAS number that the factors give to "
                        f"{self.names[by_number]!r}. Correct the name or the number."
                    )
                place = by_number
            places.append(place)
        return np.array(places, dtype=int)[codes]

    def further_results(self, components: Array, analytes: pd.Series, registry: pd.Series | None) -> Array:
        """Mark the other rows that may be a second result for a component, such as "Aroclor 1260 [2C]".

        Such a row has the CAS number of just one component, or a component's name but for punctuation or a suffix.
        """
        rows = pd.DataFrame({"name": analytes.to_numpy(), "place": components})
        rows["number"] = "" if registry is None else registry.to_numpy()
        kinds = rows.groupby(list(rows), sort=False, dropna=False).ngroup().to_numpy()
        rows = rows.iloc[np.unique(kinds, return_index=True)[1]]
        rows = rows.assign(name=rows["name"].map(label_text), number=rows["number"].map(cas_digits))
        sharing = rows[(rows["place"] >= 0) & (rows["number"] != "")].groupby("number")["place"].nunique()
        listed = set(map(headers.key, self.names))
        ignored = set(map(plain_name, self.ignored))
        found = []
        for name, place, number in rows.itertuples(index=False):
            has_own_number = bool(number) and len(sharing) > 0 and number not in sharing
            is_alike = not has_own_number and not listed.isdisjoint(map(headers.key, [name, _SUFFIX.sub("", name)]))
            found.append(place < 0 and plain_name(name) not in ignored and (is_alike or sharing.get(number) == 1))
        return np.array(found, dtype=bool)[kinds]

    def absent_words(self, components: Array, analytes: pd.Series) -> str:
        """Name the components that no row has, each with the nearest of the other analytes, or return ""."""
        others = [label_text(name) for name in analytes[components < 0].unique()]
        absent = []
        for name in (self.names[place] for place in np.setdiff1d(np.arange(len(self.names)), components)):
            near = get_close_matches(name, others, n=1, cutoff=0.8)
            absent.append(f"{name!r} (is it {near[0]!r}?)" if near else repr(name))
        return ", ".join(absent)


def _roles(columns: list[str]) -> tuple[str, str | None, str | None]:
    """Return the columns of the analytes, of any factors, and of any CAS numbers."""
    registry = next(iter(headers.like(columns, names.CAS)), None)
    spare = [name for name in columns if name != registry]
    factors = [name for name in headers.like(spare, _FACTOR) if not headers.is_like(name, ".*mol.*")]
    exact = headers.find(factors, "factor")
    if len(factors) > 1 and exact is None:
        raise DataError(
            f"factors: any of {quote_first_few(factors)} could be the factor. Keep one, or call it 'factor'."
        )
    factor = exact or next(iter(factors), None)
    if factor is not None and "%" in factor:
        raise DataError(f"factors: {factor!r} is a percentage. Divide it by 100, and call the column 'factor'.")
    spare = [name for name in spare if name not in factors]
    analytes = headers.like(spare, f"{names.ANALYTE}|name")
    if factors or registry:  # The first row is then known to be a header, so the analytes' column may have any name.
        analytes = analytes or spare[:1] or list(filter(None, [registry]))
    if not analytes or (not factors and len(spare) > 1):
        raise DataError(
            f"factors: the table's first row is {quote_first_few(columns, 20)}. That row must be a header, with a "
            "column called 'analyte' and one called 'factor'. For a plain sum, give the column 'analyte' alone."
        )
    return analytes[0], factor, registry
