"""Renders an HTML page, with its pictures, its warnings and the record that reproduces it."""

import base64
import io
from collections.abc import Callable, Sequence
from functools import partial

import jinja2
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image  # Pillow comes with matplotlib.

from .._display import format_number
from .._notes import Message, Note, as_string, explanations_of
from ..analyses.pipeline.account import Group
from .cover import Cover
from .notes import MANUAL_POINTER, row_note, shown_codes, without_remedies
from .output import cell_text
from .verdict_styles import tone

_COLOURS = 32  # A palette this small looks the same for line plots, at a third of the size.


def picture(draw: Callable[[Figure], object], size: tuple[float, float]) -> str:
    """Return a figure as a PNG in a data URI."""
    figure = Figure(figsize=size, dpi=110, layout="constrained")
    out = io.BytesIO()
    draw(figure)
    image = Image.frombuffer("RGBA", *reversed(FigureCanvasAgg(figure).print_to_buffer())).convert("RGB")
    image.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(out, "PNG")
    return "data:image/png;base64," + base64.b64encode(out.getvalue()).decode()


def render(
    template: str,
    cover: Cover,
    title: str,
    groups: Sequence[Group],
    seed: int | None,
    /,
    *,
    notes: Sequence[Message] = (),
    in_full: bool = False,
    warnings: Sequence[Message] = (),
    **content: object,
) -> str:
    """Fill in a template, with all text escaped.

    `title` is used if the cover has none. `notes` are all those of the page's groups. Their explanations are listed
    once, unless `in_full` keeps them in place. `warnings` concern the whole analysis, and are shown at the top beside
    the doubts about the data.
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lncens", "report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda shown: as_string(shown, cover.spelling) if isinstance(shown, Note) else shown,
    )
    environment.filters["cell"] = cell_text
    environment.filters["pvalue"] = lambda p: format_number(p, 2)
    environment.filters["tone"] = tone
    environment.filters["row_note"] = partial(row_note, in_full=in_full)
    environment.filters["without_remedies"] = without_remedies
    all_warnings = list(dict.fromkeys([*cover.lab.warnings, *warnings]))
    return environment.get_template(template).render(
        title=cover.title or title,
        record=cover.record(groups, seed),
        lab=cover.lab,
        warnings=all_warnings,
        with_remedies=[warning for warning in all_warnings if without_remedies(warning) != warning],
        explanations={} if in_full else explanations_of(notes),
        manual_pointer=MANUAL_POINTER if shown_codes(notes) and not in_full else "",
        **content,
    )
