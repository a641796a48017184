"""Excel workbooks. openpyxl streams the cells; what its read-only mode leaves out is taken from the sheet's XML."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from ..._codes import Code
from ..._notes import Message, Note
from ...data.rows import quote_first_few
from ...data.strictness import accept_choice
from .. import sizes
from ..grid import Cell
from .number_formats import may_be_a_number, shown, shown_text, shows_censoring
from .sheet import UNSAVED_FORMULA, Merged, Sheet, refuse_cells

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

# A formula whose result is empty text is saved with t="str"; one never calculated has no type and no value.
_UNSAVED = rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
_SHARED_TEXT = "xl/sharedStrings.xml"
_STYLES = "xl/styles.xml"
_NUMBER = re.compile(r"\W*\d[\d.,]*")


class _Xlsx(Sheet):
    def __init__(self, sheet: "Worksheet", archive: zipfile.ZipFile, part: str) -> None:
        self.name = sheet.title
        self.visible = sheet.sheet_state == "visible"
        self._sheet = sheet
        self._archive = archive
        self._part = part

    @cached_property
    def _xml(self) -> bytes:
        return self._archive.read(self._part)

    def cells(self) -> Iterator[Cell]:
        from openpyxl.cell.read_only import EMPTY_CELL

        self._sheet.reset_dimensions()  # Some programs state too few rows, and reading would stop there.
        count = 0
        has_text_formats = _STYLES in self._archive.namelist() and b"@" in self._archive.read(_STYLES)
        for i, row in enumerate(self._sheet.iter_rows()):
            sizes.check_sheet(i + 1, count)
            for cell in [cell for cell in row if cell is not EMPTY_CELL]:
                value = cell.value
                count = count + 1
                is_number = isinstance(value, int | float) and not isinstance(value, bool)
                if has_text_formats and may_be_a_number(value):
                    value = shown_text(value, cell.number_format)
                yield i, cell.column - 1, shown(value, cell.number_format) if is_number else value
        if count < self._xml.count(b"<c "):  # openpyxl silently skips cells that are out of order.
            raise ValueError("some of its rows or cells are out of order")

    def merged(self) -> list[Merged]:
        from openpyxl.utils import range_boundaries

        ranges = (range_boundaries(ref.decode()) for ref in re.findall(rb'mergeCell ref="(\w+:\w+)"', self._xml))
        return [Merged(column - 1, first - 1, last - 1) for column, first, _, last in ranges]

    def warnings(self) -> list[Message]:
        refuse_cells([cell.decode() for cell in re.findall(_UNSAVED, self._xml)], UNSAVED_FORMULA)
        return [*self._on_conditional_formats(), *self._on_superscripts()]

    def _on_superscripts(self) -> Iterator[Note]:
        """Doubt numbers that end in raised digits. openpyxl joins those to the number, so that 3¹ becomes 31."""
        shared = self._archive.read(_SHARED_TEXT) if _SHARED_TEXT in self._archive.namelist() else b""
        if b"superscript" not in shared and b"superscript" not in self._xml:
            return
        texts = list(ElementTree.fromstring(shared).iterfind("{*}si")) if shared else []
        found = []
        for cell in ElementTree.fromstring(self._xml).iterfind(".//{*}c"):
            text = texts[int(cell.findtext("{*}v", "0"))] if cell.get("t") == "s" else cell.find("{*}is")
            if text is not None and _has_raised_digits(text):
                found.append(cell.get("r", ""))
        if found:
            yield Note(
                f"In {quote_first_few(found)} a number is followed by a superscript, which was read as more digits, so "
                "3¹ became 31. If it is a footnote mark, delete it. If it is a power, write the number as in 1e3.",
                accept_choice("If those cells are not used", "superscripts"),
                code=Code.FORMATTING,
                name="superscripts",
            )

    def _on_conditional_formats(self) -> list[Note]:
        if b"<conditionalFormatting" in self._xml and any(map(shows_censoring, self._conditional_formats())):
            doubt = (
                "A conditional formatting rule shows some numbers as censored, and was not applied, so "
                "nondetects may have been read as detects. Save the sheet as CSV, which keeps what is shown."
            )
            return [Note(doubt, code=Code.FORMATTING)]
        return []

    def _conditional_formats(self) -> list[str]:
        if _STYLES not in self._archive.namelist():
            return []
        styles = ElementTree.fromstring(self._archive.read(_STYLES))
        return [one.get("formatCode", "") for one in styles.iterfind("{*}dxfs//{*}numFmt")]


def _has_raised_digits(text: ElementTree.Element) -> bool:
    """Is this rich text a number, censored or not, followed by a superscript that starts with a digit?"""
    before = ""
    for run in text.iterfind("{*}r"):
        characters = run.findtext("{*}t", "")
        if run.find("{*}rPr/{*}vertAlign[@val='superscript']") is not None:
            return characters[:1].isdigit() and _NUMBER.fullmatch(before) is not None
        before += characters
    return False


def _parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Return where in the archive each sheet is, by its name."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        link = next((value for name, value in sheet.items() if name.endswith("}id")), None)
        if link:
            parts[sheet.get("name", "")] = posixpath.normpath(targets[link]).lstrip("/")
    return parts


def sheets(raw: bytes) -> list[Sheet]:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(raw))
    parts = _parts(archive)
    for name, part in parts.items():
        if part not in archive.namelist():  # openpyxl would offer the others as if they were all.
            raise ValueError(f"its sheet {name!r} is missing")
    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    return [_Xlsx(sheet, archive, parts[sheet.title]) for sheet in book.worksheets]
