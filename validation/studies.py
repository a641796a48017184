"""Every study by name, in the order in which they run: those that the README quotes come first."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from . import (
    calibration,
    designs,
    doubts,
    false_passes,
    intrawell,
    models,
    monitoring,
    pairs,
    papers,
    real,
    regression,
    screens,
    sparse,
    speed,
    spread,
    trending,
    workers,
)
from .cells import Cell


@dataclass(frozen=True)
class Study:
    cells: Callable[..., Iterable[Cell]]
    needs_tables: bool = False
    """If so, `cells` takes the folder of real tables."""
    after: str | None = None
    """A study whose results choose this one's cells."""


STUDIES = {
    study.cells.__name__: study
    for study in (
        Study(calibration.grid),
        Study(calibration.recheck, after="grid"),
        Study(models.noise),
        Study(real.real, needs_tables=True),
        Study(designs.steadiness, needs_tables=True),
        Study(spread.borrowing, needs_tables=True),
        Study(intrawell.intrawell, needs_tables=True),
        Study(false_passes.false_passes, needs_tables=True),
        Study(false_passes.kept_passes, needs_tables=True),
        Study(designs.fit_screen, needs_tables=True),
        Study(designs.designs, needs_tables=True),
        Study(doubts.doubts, needs_tables=True),
        Study(doubts.scores, needs_tables=True),
        Study(screens.screens, needs_tables=True),
        Study(regression.real_terms, needs_tables=True),
        Study(regression.terms),
        Study(speed.speed),
        Study(speed.stormwater_speed, needs_tables=True),
        Study(calibration.methods),
        Study(models.robustness),
        Study(papers.papers),
        Study(calibration.large),
        Study(calibration.widths),
        Study(models.beyond),
        Study(models.lognormality),
        Study(models.boxcox),
        Study(sparse.bounded),
        Study(sparse.alarms),
        Study(sparse.regulators),
        Study(spread.spread),
        Study(monitoring.prediction),
        Study(monitoring.site),
        Study(monitoring.sizes),
        Study(monitoring.seasons),
        Study(trending.trending_wells),
        Study(workers.workers),
        Study(regression.sigmas),
        Study(regression.clusters),
        Study(regression.unequal),
        Study(regression.rows),
        Study(regression.bands),
        Study(regression.imputation),
        Study(pairs.correlation),
        Study(pairs.paired),
        Study(pairs.ranks),
    )
}
