"""What each kind of workbook provides."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from ..._notes import Message
from ..grid import Cell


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
