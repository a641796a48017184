"""How grouped work is shared among processes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from ... import _parallel

_Item = TypeVar("_Item")
_Settings = TypeVar("_Settings")
_Found = TypeVar("_Found")


@dataclass(frozen=True)
class Jobs:
    """How grouped work is run. It changes no result."""

    n_jobs: int | None = None
    progress: bool | None = None

    def map(
        self,
        function: Callable[[_Item, _Settings], _Found],
        items: Sequence[_Item],
        settings: _Settings,
        unit: str = "group",
    ) -> list[_Found]:
        """Return function(item, settings) for each group, in parallel and with a progress bar."""
        return _parallel.run(function, [(item, settings) for item in items], self.n_jobs, self.progress, unit)


IN_THIS_PROCESS = Jobs(n_jobs=1, progress=False)
