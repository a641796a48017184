"""From a path, an open file or a frame to a grid."""

import codecs
import io
import struct
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from .._codes import Code
from .._errors import DataError
from .._notes import Note
from ..data.rows import as_frame, is_frame
from . import sizes
from .delimited import read_delimited
from .encodings import is_utf8
from .grid import Grid, from_frame
from .request import Request
from .sheets import READERS
from .source import FileContent
from .workbook import read_workbook

_XPORT_ZERO = 1e-70  # pandas reads a SAS transport file's 0 as 5.4e-79.
_XPORT_RECORD = 80  # bytes; the format pads a file to a whole number of these


class FileIdentity(NamedTuple):
    path: str | None = None
    sha256: str | None = None


class InputFile:
    """A user's input. It is read once, as a pipe must be, however many readings of it are tried."""

    def __init__(self, data: object) -> None:
        self._data = data
        self.origin = FileIdentity()

    def grid(self, request: Request) -> Grid:
        """Return the grid of cells, with fresh lists of notes and warnings, so that one reading does not affect the
        next.
        """
        if is_frame(self._data):
            self._data = from_frame(as_frame(self._data))
        if not isinstance(self._data, FileContent | Grid):
            self._data = FileContent.open(self._data, request.sheet)
        if isinstance(self._data, FileContent):
            self.origin = FileIdentity(self._data.path, self._data.sha256)
            self._data = _grid(self._data, request)
        return replace(self._data, notes=list(self._data.notes), warnings=list(self._data.warnings))


def _grid(source: FileContent, request: Request) -> Grid:
    sheet = request.sheet
    if source.member is not None and sheet is not None and source.member.casefold() == str(sheet).casefold():
        sheet = None
    if isinstance(source.content, bytes) and source.kind in READERS:
        grid = read_workbook(source.content, source.kind, request.value, sheet)
    elif sheet is not None:
        raise ValueError("sheet is for workbooks and archives, and this file is neither. Leave it out.")
    elif isinstance(source.content, bytes) and source.kind != "text":
        grid = from_frame((_parquet if source.kind == "parquet" else _xport)(io.BytesIO(source.content)))
    else:
        text, encoding, is_guessed = source.text(request.encoding)
        raw = source.content
        if request.layout and isinstance(raw, bytes) and not _is_unicode(encoding) and is_utf8(raw):
            raise DataError(f"The file is UTF-8, and its names and units would be garbled if read as {encoding}.")
        grid = read_delimited(text, request.sep, request.censoring.get("decimal"))
        grid.settings |= {"encoding": encoding} if encoding else {}
        if is_guessed:
            guess = (
                f"The file is not UTF-8, and was read as {encoding}. That encoding is a guess, so check the names and "
                "units. If they look wrong, name the file's encoding with the encoding option."
            )
            (grid.notes if encoding == "cp1252" else grid.warnings).append(Note(guess, code=Code.ENCODING))
    if source.member is not None:
        grid.notes.insert(0, f"Read {source.member!r} from the archive.")
    return grid


def _is_unicode(encoding: str) -> bool:
    return codecs.lookup(encoding).name.startswith("utf")


def _parquet(file: io.BytesIO) -> pd.DataFrame:
    try:
        from pyarrow import ArrowException, parquet
    except ImportError:
        raise DataError("Reading Parquet needs pyarrow: pip install pyarrow.") from None
    try:
        layout = parquet.ParquetFile(file).metadata
        unpacked = sum(layout.row_group(i).total_byte_size for i in range(layout.num_row_groups))
        sizes.check_table(layout.num_rows, layout.num_rows * layout.num_columns)
        sizes.check_bytes(unpacked, "Unpacked, the file")
        return pd.read_parquet(file)
    except (ArrowException, OSError) as error:
        raise DataError(f"The file is not readable Parquet ({error}). Export it again.") from None


def _xport(file: io.BytesIO) -> pd.DataFrame:
    try:
        if len(file.getbuffer()) % _XPORT_RECORD:
            raise ValueError("it is cut short")
        frame = pd.read_sas(file, format="xport", encoding="latin-1")
    except (ValueError, TypeError, KeyError, StopIteration, struct.error) as error:
        raise DataError(f"The file is not a readable SAS transport file ({error}). Export it again.") from None
    numbers = frame.select_dtypes("number")
    return frame.assign(**numbers.mask(numbers.abs() < _XPORT_ZERO, 0.0))
