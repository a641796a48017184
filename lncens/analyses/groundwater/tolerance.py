"""A background's 95/95 upper tolerance limit, which serves as a standard where it is over the listed one."""

from dataclasses import dataclass
from functools import cached_property

from ..._codes import Code
from ..._notes import Note
from ...data.array import CensoredArray
from ..background_fit import LARGEST, ORDER_STATISTIC
from ..scales import format_limit
from ..tolerance_limit import DETECTION_LIMIT, ToleranceLimit, tolerance_limit
from .background import Background


@dataclass(kw_only=True)
class ToleranceBackground(Background):
    """A background with its tolerance limit."""

    max_gsd: float | None
    n_sim: int
    seed: int

    @cached_property
    def limit(self) -> ToleranceLimit:
        return self._limit_from(self.taken.results) if self.is_usable else ToleranceLimit()

    @cached_property
    def limit_without_outliers(self) -> ToleranceLimit:
        return self._limit_from(self.without(self.outliers)) if self.is_usable and self.outliers else self.limit

    @cached_property
    def limit_of_later_half(self) -> ToleranceLimit:
        return self._limit_from(self.without(self.earlier_half)) if self.earlier_half else self.limit

    def examine(self) -> None:
        self.notes += self.limit.notes
        if self.group.spread and self.limit.method not in ("", LARGEST, ORDER_STATISTIC, DETECTION_LIMIT):
            text = f"The background's limit borrows a spread: {self.group.spread}."
            self.notes.append(Note(text, code=Code.BORROWED))
        super().examine()
        if self.is_usable and self.outliers:
            self.note_outliers(format_limit(self.limit.value), format_limit(self.limit_without_outliers.value))

    def _limit_from(self, results: CensoredArray) -> ToleranceLimit:
        return tolerance_limit(
            results,
            self.misfit,
            self.n_sim,
            self.seed,
            is_normal=self.is_normal,
            max_gsd=self.max_gsd,
            spread=self.group.spread,
        )
