"""A file's bytes, within the size limit, and their text."""

import gzip
import hashlib
import io
import os
import zipfile
import zlib
from dataclasses import dataclass
from typing import IO, Any

from .._errors import DataError
from .._notes import Note, Option
from ..data.rows import quote_first_few
from . import sizes
from .encodings import decoded
from .headers import find

_PIECE = 1 << 22  # Reading in pieces reserves only as much memory as the file needs.
_SIGNATURES = {
    b"PK\x03\x04": "zip",
    b"\x1f\x8b": "gzip",
    b"\xd0\xcf\x11\xe0": "xls",
    b"PAR1": "parquet",
    b"HEADER RECORD*******LIBRARY": "xport",
    b"%PDF": "pdf",
}
_WORKBOOK_PARTS = {"xl/workbook.xml": "xlsx", "content.xml": "ods"}
_DATA_ENDINGS = (".csv", ".tsv", ".txt", ".tab", ".dat", ".rdb", ".xlsx", ".xls", ".ods", ".parquet", ".xpt")
_MOST_LAYERS = 3


@dataclass(frozen=True)
class FileContent:
    """What was read, once unpacked. `content` is text only if a text buffer supplied it."""

    content: bytes | str
    kind: str  # "text", "xlsx", "xls", "ods", "parquet" or "xport"
    path: str | None
    sha256: str  # of the file as it was given
    member: str | None = None  # its name in a zip archive

    @classmethod
    def open(cls, path_or_buffer: Any, sheet: str | int | None = None) -> "FileContent":
        """Read and unpack a file. `sheet` chooses among an archive's files."""
        if not hasattr(path_or_buffer, "read"):
            if not isinstance(path_or_buffer, str | os.PathLike):
                raise TypeError(f"Give a path, an open file or a frame; got {type(path_or_buffer).__name__}.")
            with open(os.path.expanduser(path_or_buffer), "rb") as file:
                return cls.open(file, sheet)
        name = getattr(path_or_buffer, "name", None)
        path = os.path.abspath(name) if isinstance(name, str) and os.path.isfile(name) else None
        sizes.check_bytes(os.path.getsize(path) if path else 0)
        try:
            content = _read(path_or_buffer, "The file")
        except UnicodeDecodeError:
            raise DataError("The open file is not in the encoding it was opened with. Pass its path instead.") from None
        if isinstance(content, str):
            return cls(content, "text", path, hashlib.sha256(content.encode("utf-8", "surrogatepass")).hexdigest())
        try:
            unpacked, kind, member = _unpacked(content, sheet)
        except (zipfile.BadZipFile, OSError, EOFError, RuntimeError, NotImplementedError, zlib.error) as error:
            raise DataError(f"The file is not a readable archive or workbook ({error}). Save it again.") from None
        return cls(unpacked, kind, path, hashlib.sha256(content).hexdigest(), member)

    def text(self, encoding: str | None) -> tuple[str, str, bool]:
        """Return the text with plain line ends, its encoding, and whether that had to be guessed."""
        content = self.content
        text, encoding, is_guessed = (content, "", False) if isinstance(content, str) else decoded(content, encoding)
        text = text.lstrip("\ufeff").rstrip("\x1a\x00")
        if "\x00" in text:
            raise DataError(
                "The file is not text. Export it as CSV or .xlsx, or if it is text, name its encoding with the "
                "encoding option."
            )
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        return text, encoding, is_guessed


def _read(file: IO[Any] | gzip.GzipFile, what: str) -> Any:
    pieces = [file.read(_PIECE)]
    size = 0
    while pieces[-1]:
        size = size + len(pieces[-1])
        sizes.check_bytes(size, what)
        pieces.append(file.read(_PIECE))
    return pieces[-1].join(pieces)


def _unpacked(raw: bytes, sheet: str | int | None) -> tuple[bytes, str, str | None]:
    member = None
    for _ in range(_MOST_LAYERS):
        kind = next((kind for mark, kind in _SIGNATURES.items() if raw.startswith(mark)), "text")
        if kind == "pdf":
            raise DataError("The file is a PDF. Ask the lab for a CSV or .xlsx export.")
        if kind == "gzip":
            raw = _read(gzip.GzipFile(fileobj=io.BytesIO(raw)), "Unpacked, the file")
            continue
        if kind != "zip":
            return raw, kind, member
        archive = zipfile.ZipFile(io.BytesIO(raw))
        book = next((kind for part, kind in _WORKBOOK_PARTS.items() if part in archive.namelist()), None)
        if book:
            sizes.check_bytes(sum(part.file_size for part in archive.infolist()), "Unpacked, the workbook")
            return raw, book, member
        member = _member(archive.namelist(), sheet)
        sizes.check_bytes(archive.getinfo(member).file_size, "Unpacked, the file")
        raw = _read(archive.open(member), "Unpacked, the file")
    raise DataError("The file is an archive inside an archive. Unpack it first.")


def _member(names: list[str], sheet: str | int | None) -> str:
    files = [name for name in names if not name.endswith("/") and not os.path.basename(name).startswith(".")]
    likely = [name for name in files if name.lower().endswith(_DATA_ENDINGS)] or files
    likely = [name for name in likely if not os.path.basename(name).lower().startswith(("readme", "licen"))] or likely
    chosen = find(files, sheet) if isinstance(sheet, str) else None
    if chosen:
        return chosen
    if len(likely) == 1:
        return likely[0]
    if not likely:
        raise DataError("The archive holds no file.")
    raise DataError(
        Note(
            f"The archive has several files ({quote_first_few(likely, 20)}). Choose one, as in ",
            Option(sheet=likely[0]),
            ".",
        )
    )
