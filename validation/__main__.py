"""Run the studies: python -m validation [STUDY ...]. Delete a file in results/ to run its study afresh."""

import argparse

from joblib import parallel_config

from . import (
    calibration,
    cells,
    designs,
    doubts,
    intrawell,
    models,
    monitoring,
    pairs,
    papers,
    real,
    regression,
    screens,
    sparse,
    spread,
    workers,
)

STUDIES = {
    study.__name__: study
    for study in (
        calibration.large, calibration.grid, calibration.recheck, calibration.methods, calibration.widths,
        papers.papers, models.robustness, models.lognormality, models.boxcox, models.beyond, models.noise,
        sparse.bounded, sparse.alarms, sparse.regulators, spread.spread,
        monitoring.prediction, monitoring.site, monitoring.sizes, workers.workers,
        regression.terms, regression.sigmas, regression.clusters, regression.unequal, regression.rows, regression.bands,
        regression.imputation, pairs.correlation, pairs.paired, pairs.ranks,
    )
}  # fmt: skip

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"any of {', '.join(STUDIES)}; all by default")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--table", metavar="FILE", help="a real table, for the study called real")
    parser.add_argument("--by", nargs="+", metavar="COLUMN", help="the columns that define its groups")
    parser.add_argument("--folder", help="the real tables, for the studies that need them")
    arguments = parser.parse_args()
    if arguments.table:
        STUDIES["real"] = lambda: real.real(arguments.table, arguments.by)
    if arguments.folder:
        STUDIES["steadiness"] = lambda: designs.steadiness(arguments.folder)
        STUDIES["designs"] = lambda: designs.designs(arguments.folder)
        STUDIES["real_terms"] = lambda: regression.real_terms(arguments.folder)
        STUDIES["doubts"] = lambda: doubts.doubts(arguments.folder)
        STUDIES["scores"] = lambda: doubts.scores(arguments.folder)
        STUDIES["intrawell"] = lambda: intrawell.intrawell(arguments.folder)
        STUDIES["screens"] = lambda: screens.screens(arguments.folder)
        STUDIES["borrowing"] = lambda: spread.borrowing(arguments.folder)
    if unknown := set(arguments.studies) - set(STUDIES):
        parser.error(f"unknown study: {', '.join(unknown)}")
    with parallel_config(n_jobs=arguments.jobs):
        for name in arguments.studies or STUDIES:
            cells.run(name, STUDIES[name]())
