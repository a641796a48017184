"""Decides which studies are due, by comparing their fingerprints with the stored ones."""

from . import fingerprint, store
from .studies import Study


def current_fingerprint(name: str, study: Study, folder: str | None = None) -> fingerprint.Fingerprint:
    """Compute a study's fingerprint under the code that is installed."""
    cells = study.cells_for(folder)
    if study.is_timing:
        return fingerprint.of_benchmark(cells)
    return fingerprint.of_simulation(name, cells, study.cells_per_kind)


def why_due(name: str, study: Study, folder: str | None = None) -> str | None:
    """Return the reason to rerun a study, or None if its stored results still stand."""
    stored = store.load_fingerprint(name)
    if stored is None:
        return "it has no stored fingerprint"
    changed = fingerprint.differences(stored, current_fingerprint(name, study, folder), study.tolerance)
    if not changed:
        return None
    others = f", and {len(changed) - 1} more" if len(changed) > 1 else ""
    return f"its fingerprint differs ({changed[0]}{others})"
