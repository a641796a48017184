"""Repeated shifts: the mixed model's limits, beside the profile likelihood's."""

from collections.abc import Iterator

from lncens.simulate import Scenario

from .cells import Cell, cell
from .recorded import miss_rate

_DRAWS = 192
DESIGNS = [
    (4, 3, 0.7, 0.3), (4, 6, 0.5, 0.0), (6, 3, 0.5, 0.3), (10, 3, 0.3, 0.5), (4, 2, 0.3, 0.0), (5, 6, 0.7, 0.5),
    (6, 2, 0.0, 0.3), (20, 2, 0.7, 0.5), (10, 6, 0.0, 0.0), (2, 6, 0.7, 0.0), (3, 4, 0.7, 0.3),
]  # fmt: skip


def workers() -> Iterator[Cell]:
    for k, (count, shifts, rho, share) in enumerate(DESIGNS):
        scenario = Scenario(count * shifts, censored=share, workers=count, rho=rho)
        name, options = ("mean", {}) if k % 3 != 1 else ("95th percentile", {"parameter": "percentile", "p": 0.95})
        name = f"{name}: {count} x {shifts}, rho {rho:g}, {share:.0%} censored"
        yield cell(
            name,
            miss_rate,
            scenario,
            methods=["auto", "slrt"],
            n_rep=800,
            n_sim=_DRAWS,
            labels={"workers": count},
            **options,
        )
