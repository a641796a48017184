"""The plain page, for the outputs that have no template of their own: their text tables, and the record."""

from ..models.tables import Summary
from .cover import Cover


def plain_page(cover: Cover, title: str, seed: int | None, tables: str = "", text: str = "") -> str:
    """Return a page of `tables`, which are already HTML, or else of `text`."""
    from .html import render  # Deferred: only a page needs Jinja2.

    return render("summary.html", cover, title, [], seed, tables=tables, text=text)


def summary_page(cover: Cover, title: str, seed: int | None, summary: Summary) -> str:
    """Return a summary's page, with the reader's changes under its tables."""
    return plain_page(cover, title, seed, tables=summary._with(cover.lab.changes, cover.spelling).as_html())
