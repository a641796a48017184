"""Store confidence regions from fits that have already been used: python -m releases.used_regions NUMBER

A region keeps its fit's internal objects, and a fit that has been used holds more of them than a new one does.
Run this once, from `tests`, with that release's own code and the oldest dependencies.
"""

import pickle
import sys
import warnings
from pathlib import Path

import lncens

RESULTS = ["<1", "<1", "<1", "<2", 1.3, 2.4, 2.9, 5.2, 6.1, 3.3]
ONE_LIMIT = ["<1"] * 3 + RESULTS[4:]


def used_fits():
    return {
        "lognormal": lncens.CensoredLognormal(RESULTS).fit(),
        "explicit estimator": lncens.CensoredLognormal(ONE_LIMIT).fit(method="mml"),
        "Box-Cox": lncens.CensoredBoxCox(RESULTS, lmbda=0.5).fit(),
    }


def regions():
    fits = used_fits()
    for results in fits.values():
        results.summary(n_sim=200)
    return {name: results.confidence_region() for name, results in fits.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    path = Path(__file__).parent / f"release_{sys.argv[1]}" / "used_regions.pickle"
    path.write_bytes(pickle.dumps(regions(), protocol=4))
