"""Independent tasks through joblib, with a progress bar."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from . import _progress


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
    from joblib import Parallel, delayed, effective_n_jobs
    from joblib.parallel import get_active_backend

    streaming = getattr(get_active_backend()[0], "supports_return_generator", False)
    parallel = Parallel(n_jobs=n_jobs, return_as="generator" if streaming else "list")
    work = _WithoutOwnBar(function)
    # A count of one task would say nothing, so it shows its simulated samples instead, unless a bar was asked for.
    counted = _progress.Tasks(len(tasks), unit) if progress or len(tasks) > 1 else None
    # An analysis of one sample passes False itself, which must not hide a long wait. A user's own False still does,
    # because the stage reads that from the user's call.
    with _progress.stage(counted, progress if counted else None) as bar:
        is_waiting = bar is not None and effective_n_jobs(parallel.n_jobs) > 1
        with _redrawing(bar if is_waiting else None):
            results = []
            for result in parallel(delayed(work)(*task) for task in tasks):
                results.append(result)
                if bar is not None:
                    bar.advance(tasks=1)
    return results


class _WithoutOwnBar:
    """A task's function. In the caller's thread it keeps the table's bar moving, and in a worker it shows nothing."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.__name__ = getattr(function, "__name__", "task")  # Dask's dashboard labels tasks with this.

    def __call__(self, *task: object) -> Any:
        with _progress.stage(show=False):
            return self.function(*task)


@contextmanager
def _redrawing(bar: _progress.Bar | None) -> Iterator[None]:
    """Keep a bar's clock running from a timer, while this thread waits for workers."""
    if bar is None:
        yield
        return
    is_done = threading.Event()

    def redraw() -> None:
        while not is_done.wait(_progress.REDRAW_INTERVAL):
            bar.advance()

    timer = threading.Thread(target=redraw, daemon=True)
    timer.start()
    try:
        yield
    finally:
        is_done.set()
        timer.join()
