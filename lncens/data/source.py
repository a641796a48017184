"""A file's bytes, within the size limit, and their text."""

import codecs
import os
from dataclasses import dataclass
from typing import Any

from .._errors import DataError

MOST_BYTES = 500_000_000

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
]  # fmt: skip
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp1257",
    "cp932",
    "cp949",
    "gbk",
    "cp950",
]
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls or password-protected workbook. Save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF. Ask the lab for a CSV or .xlsx export",
}


@dataclass(frozen=True)
class Source:
    """What was read. `content` is text only if a text buffer supplied it."""

    content: bytes | str
    path: str | None

    @classmethod
    def open(cls, path_or_buffer: Any) -> "Source":
        if hasattr(path_or_buffer, "read"):
            name = getattr(path_or_buffer, "name", None)
            path = os.path.abspath(name) if isinstance(name, str) and os.path.isfile(name) else None
            check_size(os.path.getsize(path) if path else 0)
            try:
                content = path_or_buffer.read(MOST_BYTES + 1)
            except UnicodeDecodeError:
                raise DataError(
                    "The open file is not in the encoding it was opened with. Pass its path instead."
                ) from None
            check_size(len(content))
            return cls(content, path)
        if not isinstance(path_or_buffer, str | os.PathLike):
            raise TypeError(f"Give a path or an open file; got {type(path_or_buffer).__name__}.")
        with open(os.path.expanduser(path_or_buffer), "rb") as file:
            return cls.open(file)

    @property
    def is_workbook(self) -> bool:
        return isinstance(self.content, bytes) and self.content.startswith(b"PK\x03\x04")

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


def _decode(raw: bytes, encoding: str | None) -> tuple[str, str | None]:
    for mark, what in _OTHER_FORMATS.items():
        if raw.startswith(mark):
            raise DataError(f"The file is {what}.")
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
