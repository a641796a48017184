"""The plain page, for the outputs that have no template of their own: their text tables, and the record."""

from collections.abc import Sequence

from .._notes import Message
from ..models.tables import Summary
from .cover import Cover


def plain_page(cover: Cover, title: str, seed: int | None, tables: str = "", text: str = "") -> str:
    """Return a page of `tables`, which are already HTML, or else of `text`."""
    from .html import render  # Deferred: only a page needs Jinja2.

    return render("summary.html", cover, cover.title or title, [], seed, tables=tables, text=text)


def summary_page(cover: Cover, title: str, seed: int | None, summary: Summary, notes: Sequence[Message] = ()) -> str:
    """Return a summary's page, with `notes` and the reader's changes under its tables."""
    return plain_page(cover, title, seed, tables=summary._with([*notes, *cover.lab.changes], cover.spelling).as_html())
