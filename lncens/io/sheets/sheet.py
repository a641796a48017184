"""What each kind of workbook provides."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from ..._errors import DataError
from ..._notes import Message
from ..grid import Cell

UNSAVED_FORMULA = (
    "a formula has no saved value, so it would be read as blank. Open the workbook in a spreadsheet program and save "
    "it again."
)
_MOST_NAMED = 5


def refuse_cells(cells: list[str], fault: str) -> None:
    """Raise if any cells, given by references such as "B2", have a fault."""
    if cells:
        others = " and others" if len(cells) > _MOST_NAMED else ""
        raise DataError(f"In {', '.join(cells[:_MOST_NAMED])}{others}: {fault}")


class Merged(NamedTuple):
    """A merged range's first column, and its first and last rows, all counted from 0."""

    column: int
    first: int
    last: int


class Sheet(Protocol):
    name: str
    visible: bool

    def cells(self) -> Iterator[Cell]:
        """Yield the cells row by row, as they are shown."""

    def merged(self) -> list[Merged]: ...

    def warnings(self) -> list[Message]:
        return []
