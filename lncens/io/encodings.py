"""Bytes to text: by a byte-order mark, as UTF-8, or in the likeliest Windows code page."""

import codecs
import re
import unicodedata

from .._errors import DataError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_LATIN = ["cp1252", "cp1250", "cp1254", "cp1257"]
_OTHER_ALPHABETS = ["cp1251", "cp1253", "cp1255", "cp1256"]
# For each Chinese and Japanese page, the two-byte codes of its national standard's symbols and everyday characters:
# all of GB 2312, and the first levels of Big5 and JIS X 0208.
_EVERYDAY = {"gbk": rb"[\xa1-\xf7][\xa1-\xfe]", "cp950": rb"[\xa1-\xc6].", "cp932": rb"[\x81-\x98]."}
_KOREAN = "cp949"
# A Hangul syllable, decomposed, with no doubled consonant, rare vowel or rare ending. Of the page's syllables 57% are
# such, and nearly all of any real text.
_PLAIN_SYLLABLE = re.compile("[ᄀᄂᄃᄅᄆᄇᄉᄋᄌᄎ-ᄒ][ᅡᅢᅣᅥ-ᅪᅬ-ᅯᅱ-ᅵ][ᆨᆫᆯᆷᆸᆼ]?")
_MOSTLY = 0.8


def decoded(raw: bytes, encoding: str | None) -> tuple[str, str, bool]:
    """Return the text, its encoding, and whether that had to be guessed."""
    encoding = encoding or next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    even = raw[:2000:2].count(0)
    odd = raw[1:2000:2].count(0)
    if encoding is None and max(even, odd) > 10 * min(even, odd) + len(raw[:2000]) / 8:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8"), encoding or "utf-8", False
    except LookupError:
        raise ValueError(f"encoding must be a codec's name, such as 'cp1252'; got {encoding!r}.") from None
    except UnicodeDecodeError as error:
        if encoding is not None or _is_damaged_utf8(raw):
            line = raw[: error.start].count(b"\n") + 1
            raise DataError(
                f"Line {line} is not valid {encoding or 'UTF-8, unlike the rest'}. Correct that line, or name the "
                "file's encoding with the encoding option."
            ) from None
    guess = _code_page(raw)
    return decoded(raw, guess)[0], guess, True


def is_utf8(raw: bytes) -> bool:
    """Are there characters beyond ASCII, all valid as UTF-8? Text in a code page almost never is."""
    return not raw.isascii() and "\ufffd" not in raw.decode("utf-8", "replace")


def _is_damaged_utf8(raw: bytes) -> bool:
    text = raw[:5_000_000].decode("utf-8", "replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 3 * text.count("\ufffd")


def _code_page(raw: bytes) -> str:
    from charset_normalizer import from_bytes

    non_ascii = b"\n".join(line for line in raw[:5_000_000].splitlines() if not line.isascii())[:100_000]
    matches = list(from_bytes(non_ascii, cp_isolation=[*_LATIN, *_OTHER_ALPHABETS, *_EVERYDAY, _KOREAN]))
    if matches and matches[0].encoding in _OTHER_ALPHABETS and _are_accents(non_ascii):
        matches = list(from_bytes(non_ascii, cp_isolation=_LATIN))
    # Short files fit many pages equally well, so the commonest wins unless another is clearly better.
    western = [match for match in matches if "cp1252" in match.could_be_from_charset]
    if not matches or (western and western[0].chaos <= min(match.chaos for match in matches) + 0.05):
        return "cp1252"
    if matches[0].encoding not in (*_EVERYDAY, _KOREAN):
        return matches[0].encoding
    # Text in one of these pages mostly decodes in the others too, but as rare characters.
    return _KOREAN if _is_korean(non_ascii) else max(_EVERYDAY, key=lambda page: _everyday_share(non_ascii, page))


def _are_accents(raw: bytes) -> bool:
    """Are the non-ASCII bytes accented letters? Those lie among ASCII letters, whereas other alphabets form runs."""
    return 2 * len(re.findall(rb"(?<=[A-Za-z])[\x80-\xff]|[\x80-\xff](?=[A-Za-z])", raw)) > len(
        re.findall(rb"[\x80-\xff]", raw)
    )


def _is_korean(raw: bytes) -> bool:
    letters = [
        one for one in raw.decode(_KOREAN, "replace") if not one.isascii() and (one.isalpha() or one == "\ufffd")
    ]
    plain = sum(_PLAIN_SYLLABLE.fullmatch(unicodedata.normalize("NFD", one)) is not None for one in letters)
    return plain > _MOSTLY * len(letters)


def _everyday_share(raw: bytes, page: str) -> float:
    wide = [letter.encode(page, "replace") for letter in raw.decode(page, "replace") if not letter.isascii()]
    return sum(re.fullmatch(_EVERYDAY[page], code, re.DOTALL) is not None for code in wide) / max(len(wide), 1)
