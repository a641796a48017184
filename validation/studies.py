"""Every study by name, in the order in which they run: those that the README quotes come first."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from . import (
    calibration,
    designs,
    doubts,
    false_passes,
    intrawell,
    large_regression,
    models,
    monitoring,
    pairs,
    pairwise,
    papers,
    real,
    regression,
    screens,
    soil,
    sparse,
    speed,
    spread,
    surveys,
    trending,
    ucl_variants,
    ucls,
    workers,
)
from .cells import Cell
from .fingerprint import BOX_COX_TOLERANCE, RELATIVE_TOLERANCE


@dataclass(frozen=True)
class Study:
    cells: Callable[..., Iterable[Cell]]
    needs_tables: bool = False
    """If so, `cells` takes the folder of real tables."""
    after: str | None = None
    """A study whose results choose this one's cells."""
    cells_per_kind: int | None = None
    """How many cells of each kind the fingerprint runs. By default it runs them all."""
    is_timing: bool = False
    """If so, the study measures times, and its fingerprint runs no cell."""
    tolerance: float = RELATIVE_TOLERANCE
    """The relative difference in a figure of the fingerprint that still counts as rounding."""

    def cells_for(self, folder: str | None) -> Iterable[Cell]:
        return self.cells(folder) if self.needs_tables else self.cells()


STUDIES = {
    study.cells.__name__: study
    for study in (
        Study(ucls.ucls, needs_tables=True, cells_per_kind=2),
        Study(calibration.grid, cells_per_kind=3),
        Study(calibration.recheck, after="grid"),
        Study(models.noise),
        Study(real.real, needs_tables=True),
        Study(designs.steadiness, needs_tables=True),
        Study(spread.borrowing, needs_tables=True),
        Study(intrawell.intrawell, needs_tables=True, cells_per_kind=2),
        Study(false_passes.false_passes, needs_tables=True),
        Study(false_passes.kept_passes, needs_tables=True),
        Study(false_passes.robust_passes, needs_tables=True),
        Study(ucl_variants.ucl_variants, needs_tables=True),
        Study(soil.soil_limits, needs_tables=True),
        Study(soil.gehan, needs_tables=True),
        Study(designs.fit_screen, needs_tables=True),
        Study(designs.designs, needs_tables=True),
        Study(doubts.doubts, needs_tables=True),
        Study(doubts.scores, needs_tables=True),
        Study(screens.screens, needs_tables=True),
        Study(regression.real_terms, needs_tables=True, cells_per_kind=3),
        Study(regression.terms, cells_per_kind=3),
        Study(speed.speed, is_timing=True),
        Study(speed.stormwater_speed, needs_tables=True, is_timing=True),
        Study(speed.sediment_speed, needs_tables=True, is_timing=True),
        Study(calibration.methods, cells_per_kind=2),
        Study(models.robustness),
        Study(papers.papers, cells_per_kind=2),
        Study(calibration.large, cells_per_kind=3),
        Study(calibration.widths, cells_per_kind=3),
        Study(models.beyond),
        Study(models.lognormality, cells_per_kind=8),
        Study(models.boxcox, tolerance=BOX_COX_TOLERANCE),
        Study(sparse.bounded, cells_per_kind=3),
        Study(sparse.alarms),
        Study(sparse.regulators, cells_per_kind=4),
        Study(spread.spread, cells_per_kind=6),
        Study(monitoring.prediction),
        Study(monitoring.site),
        Study(monitoring.sizes),
        Study(monitoring.seasons),
        Study(trending.trending_wells, cells_per_kind=9),
        Study(workers.workers, cells_per_kind=2),
        Study(regression.sigmas),
        Study(regression.clusters, cells_per_kind=3),
        Study(regression.unequal),
        Study(regression.rows),
        Study(regression.bands, cells_per_kind=1),
        Study(large_regression.many_detects),
        Study(large_regression.stand_in, cells_per_kind=1),
        Study(regression.imputation),
        Study(surveys.surveys, cells_per_kind=4),
        Study(pairwise.pairwise, cells_per_kind=2),
        Study(pairs.correlation, cells_per_kind=4),
        Study(pairs.paired, cells_per_kind=2),
        Study(pairs.ranks),
    )
}
