"""An OpenDocument spreadsheet's data styles, written as the Excel number formats that `number_formats` reads."""

from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_NUMBER = "{urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0}"
_PLACEHOLDERS = {f"{_NUMBER}{name}": "0.0" for name in ("number", "scientific-number", "fraction")}
_PLACEHOLDERS[f"{_NUMBER}text-content"] = "@"
_DATA_STYLES = {f"{_NUMBER}{name}-style" for name in ("number", "percentage", "currency", "text")}


@dataclass
class OdsStyles:
    _cell_styles: dict[str, Element] = field(default_factory=dict)
    _data_styles: dict[str, Element] = field(default_factory=dict)

    def add(self, element: Element) -> None:
        """Keep an element if it is a style."""
        if element.tag in _DATA_STYLES:
            self._data_styles[element.get(f"{_STYLE}name", "")] = element
        elif element.tag == f"{_STYLE}style":
            self._cell_styles[element.get(f"{_STYLE}name", "")] = element

    def number_format(self, name: str) -> str:
        """Return the format of a cell style, which may inherit it."""
        for _ in self._cell_styles:  # This bounds the search, in case styles inherit in a circle.
            style = self._cell_styles.get(name)
            if style is None:
                break
            data = self._data_styles.get(style.get(f"{_STYLE}data-style-name", ""))
            if data is not None:
                return ";".join([*map(self._conditional, data.iterfind(f"{_STYLE}map")), _section(data)])
            name = style.get(f"{_STYLE}parent-style-name", "")
        return "General"

    def _conditional(self, rule: Element) -> str:
        condition = rule.get(f"{_STYLE}condition", "").replace("value()", "").replace("!=", "<>").strip()
        return f"[{condition}]{_section(self._data_styles[rule.attrib[f'{_STYLE}apply-style-name']])}"


def _section(style: Element) -> str:
    parts = []
    for part in style:
        words = (part.text or "").replace('"', "") if part.tag == f"{_NUMBER}text" else ""
        parts.append(f'"{words}"' if words else _PLACEHOLDERS.get(part.tag, ""))
    return "".join(parts) + "%" * (style.tag == f"{_NUMBER}percentage-style")
