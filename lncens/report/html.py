"""Renders an HTML page, with its pictures, its warnings and the record that reproduces it."""

import base64
import hashlib
import io
import platform
from collections.abc import Callable, Sequence
from functools import partial
from importlib import metadata
from pathlib import Path

import jinja2
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image  # Pillow comes with matplotlib.

from .._notes import Message, Note, as_string, explanations_of
from .._version import __version__
from ..analyses.pipeline.account import Group
from .cover import Cover
from .notes import MANUAL_POINTER, row_note, shown_codes, without_remedies
from .output import cell_text
from .verdict_styles import tone

_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels")
_LONGEST_OPTION = 5000  # characters: enough for a list of every analyte, and not for a column of limits
_COLOURS = 32  # A palette this small looks the same for line plots, at a third of the size.


def picture(draw: Callable[[Figure], object], size: tuple[float, float]) -> str:
    """Return a figure as a PNG in a data URI."""
    figure = Figure(figsize=size, dpi=110, layout="constrained")
    out = io.BytesIO()
    draw(figure)
    image = Image.frombuffer("RGBA", *reversed(FigureCanvasAgg(figure).print_to_buffer())).convert("RGB")
    image.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(out, "PNG")
    return "data:image/png;base64," + base64.b64encode(out.getvalue()).decode()


def _record(cover: Cover, groups: Sequence[Group], seed: int | None) -> dict[str, str]:
    """Return the input's hash, the options, the seed and the versions, which together reproduce a report."""

    def brief(option: object) -> str:
        plain = isinstance(option, str | int | float | list | tuple | dict) and len(repr(option)) < _LONGEST_OPTION
        return repr(option) if plain else "(given as an array)"

    # A frame may have been filtered since it was read, so the results that were analysed get a hash of their own.
    analysed = hashlib.sha256(b"".join(group.results._rows[:, :2].astype("<f8").tobytes() for group in groups))
    versions = [f"lncens {__version__}", f"Python {platform.python_version()}"]
    lab = cover.lab
    options = cover.asked.items()
    facts = {
        "Input": Path(lab.path).name if lab.path else lab.source or "data in memory",
        "SHA-256 of the input": lab.sha256,
        **cover.facts,
        "SHA-256 of the results analysed": analysed.hexdigest() if groups else None,
        "Options": ", ".join(f"{name}={brief(option)}" for name, option in options if option is not None),
        "Seed": None if seed is None else str(seed),
        "Versions": ", ".join([*versions, *(f"{name} {metadata.version(name)}" for name in _LIBRARIES)]),
    }
    return {name: text for name, text in facts.items() if text}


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

    `notes` are all those of the page's groups. Their explanations are listed once, unless `in_full` keeps them in
    place. `warnings` concern the whole analysis, and are shown at the top beside the doubts about the data.
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lncens", "report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda shown: as_string(shown, cover.spelling) if isinstance(shown, Note) else shown,
    )
    environment.filters["cell"] = cell_text
    environment.filters["tone"] = tone
    environment.filters["row_note"] = partial(row_note, in_full=in_full)
    environment.filters["without_remedies"] = without_remedies
    all_warnings = list(dict.fromkeys([*cover.lab.warnings, *warnings]))
    return environment.get_template(template).render(
        title=title,
        record=_record(cover, groups, seed),
        lab=cover.lab,
        warnings=all_warnings,
        with_remedies=[warning for warning in all_warnings if without_remedies(warning) != warning],
        explanations={} if in_full else explanations_of(notes),
        manual_pointer=MANUAL_POINTER if shown_codes(notes) and not in_full else "",
        **content,
    )
