"""Independent tasks through joblib, with a progress bar."""

import sys
from collections.abc import Callable, Sequence
from typing import Any


def run(
    function: Callable[..., Any],
    tasks: Sequence[tuple[object, ...]],
    n_jobs: int | None,
    progress: bool | None,
    unit: str,
) -> list[Any]:
    """Return function(*task) for each task, in order.

    `n_jobs=None` follows `joblib.parallel_config`. `progress=None` shows a bar on standard error once two
    seconds have passed, at a terminal or in a notebook.
    """
    # Deferred, so that the command starts sooner for one sample.
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend
    from tqdm import tqdm

    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        delay = 2.0
    else:
        delay = 0.0
    streaming = getattr(get_active_backend()[0], "supports_return_generator", False)
    parallel = Parallel(n_jobs=n_jobs, return_as="generator" if streaming else "list")
    with tqdm(total=len(tasks), disable=not progress, delay=delay, unit=unit, leave=False) as bar:
        results = []
        for result in parallel(delayed(function)(*task) for task in tasks):
            results.append(result)
            bar.update()
    return results
