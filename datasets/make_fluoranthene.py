"""Build fluoranthene_synthetic.csv: python datasets/make_fluoranthene.py

The 1989 report gives a summary of 44 results but not the results. This makes a synthetic stand-in from evenly
spaced quantiles of the published distribution, nudged until their own fit gives the published estimates.
"""

from pathlib import Path

import numpy as np
from scipy import optimize, special

from lncens import CensoredBoxCox

ROWS, DETECTS, LIMITS = 44, 27, (0.35, 0.4)
LAMBDA, MU, SIGMA = PUBLISHED = (0.16, -0.660, 0.662)


def results(detects: list[float]) -> list[str | float]:
    under = round(ROWS * special.ndtr((special.boxcox(LIMITS[0], LAMBDA) - MU) / SIGMA))
    return [f"<{LIMITS[0]}"] * under + [f"[{LIMITS[0]}-{LIMITS[1]}]"] * (ROWS - DETECTS - under) + detects


def detects(nudge: np.ndarray) -> np.ndarray:
    """A cubic in the normal score that keeps the higher limit in place."""
    edge = (special.boxcox(LIMITS[1], LAMBDA) - MU) / SIGMA
    rise = special.ndtri(1 - special.ndtr(-edge) * (np.arange(DETECTS, 0, -1) - 0.5) / DETECTS) - edge
    return special.inv_boxcox(MU + SIGMA * (edge + rise * (1 + np.polyval(nudge, rise))), LAMBDA)


def gap(nudge: np.ndarray) -> np.ndarray:
    fit = CensoredBoxCox(results(detects(nudge).tolist())).fit()
    return np.concatenate([np.subtract([fit.lmbda, fit.mu, fit.sigma], PUBLISHED), 0.01 * nudge])


def build() -> str:
    nudge = np.zeros(3)
    for _ in range(4):  # Gauss-Newton, with differences wide enough to swamp the fit's own tolerance.
        nudge -= np.linalg.lstsq(optimize.approx_fprime(nudge, gap, 1e-3), gap(nudge), rcond=None)[0]
    return "".join(f"{cell}\n" for cell in ["result", *results(detects(nudge).round(3).tolist())])


if __name__ == "__main__":
    Path(__file__).with_name("fluoranthene_synthetic.csv").write_text(build())
