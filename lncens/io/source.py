"""A file's bytes, within the size limit, and their text."""

import codecs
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
from ..data.rows import listing
from .headers import find

MOST_BYTES = 500_000_000

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = [*(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 949, 950)), "gbk"]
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
class Source:
    """What was read, once unpacked. `content` is text only if a text buffer supplied it."""

    content: bytes | str
    kind: str  # "text", "xlsx", "xls", "ods", "parquet" or "xport"
    path: str | None
    sha256: str  # of the file as it was given
    member: str | None = None  # its name in a zip archive

    @classmethod
    def open(cls, path_or_buffer: Any, sheet: str | int | None = None) -> "Source":
        """Read and unpack a file. `sheet` chooses among an archive's files."""
        if not hasattr(path_or_buffer, "read"):
            if not isinstance(path_or_buffer, str | os.PathLike):
                raise TypeError(f"Give a path, an open file or a frame; got {type(path_or_buffer).__name__}.")
            with open(os.path.expanduser(path_or_buffer), "rb") as file:
                return cls.open(file, sheet)
        name = getattr(path_or_buffer, "name", None)
        path = os.path.abspath(name) if isinstance(name, str) and os.path.isfile(name) else None
        check_size(os.path.getsize(path) if path else 0)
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

    def text(self, encoding: str | None) -> tuple[str, str | None]:
        """Return the text with plain line ends, and the encoding if it had to be guessed."""
        text, guessed = (self.content, None) if isinstance(self.content, str) else _decode(self.content, encoding)
        text = text.lstrip("\ufeff").rstrip("\x1a\x00")
        if "\x00" in text:
            raise DataError("The file is not text. Export it as CSV or .xlsx, or pass its encoding.")
        return (
            text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
        ), guessed


def check_size(size: int, what: str = "The file") -> None:
    if size > MOST_BYTES:
        raise DataError(
            f"{what} is larger than the limit of {MOST_BYTES // 10**6} MB. Split it, by site or by year for instance."
        )


def _read(file: IO[Any] | gzip.GzipFile, what: str) -> Any:
    pieces, size = [file.read(_PIECE)], 0
    while pieces[-1]:
        size = size + len(pieces[-1])
        check_size(size, what)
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
            check_size(sum(part.file_size for part in archive.infolist()), "Unpacked, the workbook")
            return raw, book, member
        member = _member(archive.namelist(), sheet)
        check_size(archive.getinfo(member).file_size, "Unpacked, the file")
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
        Note(f"The archive has several files ({listing(likely, 20)}). Choose one, as in ", Option(sheet=likely[0]), ".")
    )


def _decode(raw: bytes, encoding: str | None) -> tuple[str, str | None]:
    encoding = encoding or next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    even, odd = raw[:2000:2].count(0), raw[1:2000:2].count(0)
    if encoding is None and max(even, odd) > 10 * min(even, odd) + len(raw[:2000]) / 8:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8"), None
    except LookupError:
        raise ValueError(f"encoding must be a codec's name, such as 'cp1252'; got {encoding!r}.") from None
    except UnicodeDecodeError as error:
        if encoding is not None or _is_damaged_utf8(raw):
            line = raw[: error.start].count(b"\n") + 1
            raise DataError(
                f"Line {line} is not valid {encoding or 'UTF-8, unlike the rest'}. Correct it, or pass the "
                f"right encoding."
            ) from None
    guess = _code_page(raw)
    return _decode(raw, guess)[0], guess


def _is_damaged_utf8(raw: bytes) -> bool:
    text = raw[:5_000_000].decode("utf-8", "replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 3 * text.count("\ufffd")


def _code_page(raw: bytes) -> str:
    from charset_normalizer import from_bytes

    telling = b"\n".join(line for line in raw[:5_000_000].splitlines() if not line.isascii())[:100_000]
    matches = list(from_bytes(telling, cp_isolation=_CODE_PAGES))
    # Short files fit many pages equally well, so the commonest wins unless another is clearly better.
    western = [match for match in matches if "cp1252" in match.could_be_from_charset]
    if not matches or (western and western[0].chaos <= min(match.chaos for match in matches) + 0.05):
        return "cp1252"
    return matches[0].encoding
