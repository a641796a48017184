"""The progress bar, which any call shows on standard error once it has run for two seconds.

Work that can be slow is a *stage*: a function under `@tracked`, or a block under `stage`. Inside a stage, the solver
and the source of random draws call `advance`, which redraws the bar when that is due. The outermost stage erases the
bar as it ends, so warnings and results never share its line.

One call of the user's can have many stages, as a summary has one for each limit. They share the call's clock, so the
bar also shows when every stage is short. No public function has to arrange any of this.
"""

import multiprocessing
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from time import monotonic
from types import FrameType
from typing import Any, NamedTuple, ParamSpec, TypeVar

from ._errors import _PACKAGE

DELAY = 2.0
"""The seconds for which a call runs before its bar appears."""

REDRAW_INTERVAL = 0.2  # seconds

_CALL_KEY = "<lncens call>"  # No variable can have this name.
_ONE_BAR = threading.Lock()  # It is held by whichever thread has a bar on the screen.

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


class Tasks(NamedTuple):
    """Work whose length is known, such as a table's groups."""

    total: int
    unit: str


@dataclass
class _Call:
    """What the stages of one call share."""

    started: float
    is_silenced: bool
    draws: int = 0


class Bar:
    """One stage's bar. It counts `tasks`, or else the call's simulated samples, whose total is not known in advance."""

    def __init__(self, call: _Call, tasks: Tasks | None, delay: float) -> None:
        self._call = call
        self._tasks = tasks
        self._started = monotonic() if tasks else call.started  # The time left is estimated from that of the tasks.
        self._due = call.started + delay
        self._finished = 0
        self._drawn: Any = None
        self._drawing = threading.Lock()  # A table's bar is also redrawn by a timer.

    def advance(self, draws: int = 0, tasks: int = 0) -> None:
        with self._drawing:
            self._call.draws += draws
            self._finished += tasks
            if monotonic() >= self._due:
                self._draw()
                self._due = monotonic() + REDRAW_INTERVAL

    def _draw(self) -> None:
        if self._drawn is None:
            from tqdm import tqdm  # Deferred, so that quick calls do not pay for it.

            layout: dict[str, Any] = self._tasks._asdict() if self._tasks else {"bar_format": "{desc} [{elapsed}]"}
            if not _ONE_BAR.acquire(blocking=False):
                return
            try:
                # A delay keeps tqdm from drawing before its clock has been put back to the true start.
                self._drawn = tqdm(leave=False, delay=1, **layout)
            finally:
                if self._drawn is None:
                    _ONE_BAR.release()
            self._drawn.delay = 0
            self._drawn.start_t -= monotonic() - self._started
        if self._tasks is None:
            draws = self._call.draws
            self._drawn.desc = f"Computing: {draws:,} samples simulated" if draws else "Computing"
        self._drawn.n = self._finished
        self._drawn.refresh()

    def erase(self) -> None:
        with self._drawing:
            self._due = float("inf")
            if self._drawn is not None:
                try:
                    self._drawn.close()
                finally:
                    _ONE_BAR.release()


class _ThreadState(threading.local):
    is_in_stage = False
    bar: Bar | None = None


_state = _ThreadState()


def advance(draws: int = 0) -> None:
    """Count some simulated samples, and redraw this thread's bar if it has one and that is due."""
    bar = _state.bar
    if bar is not None:
        bar.advance(draws)


@contextmanager
def stage(tasks: Tasks | None = None, show: bool | None = None) -> Iterator[Bar | None]:
    """Give the enclosed work a bar, and yield it. A stage inside another has none of its own.

    `show=True` shows the bar at once, wherever standard error goes. With False, the enclosed work shows nothing.
    """
    if _state.is_in_stage:
        yield None
        return
    bar = None
    if show or (show is None and _is_watched()):
        call = _current_call()
        bar = Bar(call, tasks, 0.0 if show else DELAY) if show or not call.is_silenced else None
    try:
        _state.is_in_stage = True
        _state.bar = bar
        advance()
        yield bar
    finally:
        _state.is_in_stage = False
        _state.bar = None
        if bar is not None:
            bar.erase()


def tracked(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Make each call of a function a stage."""

    @wraps(function)
    def in_stage(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Result:
        if _state.is_in_stage:  # This is the usual case, so it is kept quick.
            return function(*args, **kwargs)
        with stage():
            return function(*args, **kwargs)

    return in_stage


def _is_watched() -> bool:
    """Return whether this is the main process, and its standard error goes to a terminal or a notebook."""
    if multiprocessing.current_process().name != "MainProcess":
        return False
    try:
        return "ipykernel" in sys.modules or sys.stderr.isatty()
    except (AttributeError, ValueError):  # There is no standard error, or it has been closed.
        return False


def _current_call() -> _Call:
    """Return the record of the user's call, which is the outermost one into the package on this thread's stack.

    The record is kept among that call's local variables, as a debugger keeps its own, so that it ends with the call.
    The call's own argument `progress`, if it has one, is read there too.
    """
    outermost = sys._getframe()
    frame: FrameType | None = outermost
    while frame is not None:
        if frame.f_code.co_filename.startswith(_PACKAGE):
            outermost = frame
        frame = frame.f_back
    variables = outermost.f_locals
    if _CALL_KEY not in variables:
        progress = variables.get("progress")
        variables[_CALL_KEY] = _Call(monotonic(), is_silenced=progress is not None and not progress)
    return variables[_CALL_KEY]
