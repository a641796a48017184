"""The progress bar. A clock that the tests control stands in for real time."""

import io
import itertools
import multiprocessing
import os
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pandas as pd
import pytest

import lncens
from lncens import CensoredLognormal, _parallel, _progress

pytestmark = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning")

RESULTS = ["<1", "<1", "<1", 1.3, 1.1, 2.4, 2.9, 5.2, 6.1, 1.8, 3.3, "<1"]
LAB = pd.DataFrame({"result": lncens.to_censored(RESULTS), "site": list("abc") * 4, "x": np.cos(np.arange(12))})
FEW = {"n_sim": 100}
SECOND_LINE = "\x1b[A"  # tqdm moves the cursor up after drawing a second bar.


class Terminal(io.StringIO):
    def isatty(self):
        return True

    @property
    def is_blank(self):
        """Whether the line is empty again, with the cursor at its start."""
        return re.search(r"\r +\r$", self.getvalue()) is not None


@pytest.fixture
def watch(monkeypatch):
    """A function that makes standard error a terminal, and the clock advance by `step` each time that it is read."""

    def start(step=1.0, stream=None):
        stream = stream or Terminal()
        clock = itertools.count(step=step)
        monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
        monkeypatch.setattr(multiprocessing.current_process(), "name", "MainProcess")
        monkeypatch.setattr(sys, "stderr", stream)
        monkeypatch.setattr(_progress, "monotonic", lambda: next(clock))
        return stream

    return start


def limit(**options):
    return CensoredLognormal(RESULTS).fit().conf_int_mean(**FEW | options)


def regression():
    return CensoredLognormal.from_formula("result ~ site + x", LAB).fit()


CALLS = {
    "limit": limit,
    "pivots": lambda: limit(method="gv"),
    "summary": lambda: CensoredLognormal(RESULTS).fit().summary(**FEW),
    "paired": lambda: lncens.compare_means(RESULTS, np.roll(RESULTS, 1).tolist(), paired=True, **FEW),
    "mixed": lambda: lncens.CensoredLognormalMixed(LAB["result"], LAB["site"]).fit().conf_int_mean(**FEW),
    "Box-Cox": lambda: lncens.CensoredBoxCox(RESULTS, lmbda=0.5).fit().conf_int_mean(**FEW),
    "anova": lambda: regression().anova(**FEW),
    "exposure": lambda: lncens.assess_exposure(RESULTS, 20, **FEW),
    "conventional": lambda: lncens.conventional_ucls(RESULTS, n_sim=1000),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_long_call_shows_one_bar_and_erases_it(watch, name):
    terminal = watch()
    CALLS[name]()
    assert re.search(r"Computing: [\d,]+ samples simulated \[\d\d:\d\d", terminal.getvalue())
    assert SECOND_LINE not in terminal.getvalue()
    assert terminal.is_blank


def test_the_bar_changes_no_figure(watch):
    quiet = limit()
    watch()
    assert limit() == quiet


def test_the_stages_of_a_call_share_its_clock_and_separate_calls_do_not(watch, monkeypatch):
    terminal = watch()
    now = [0.0]
    monkeypatch.setattr(_progress, "monotonic", lambda: now[0])

    @_progress.tracked
    def short():
        now[0] += 0.4 * _progress.DELAY
        _progress.advance()

    for _ in range(5):
        short()
    assert terminal.getvalue() == ""
    # A function that is compiled under the package's path stands for a public one with five stages.
    exec(compile("for _ in range(5): short()", lncens.__file__, "exec"), {"short": short})
    assert "Computing" in terminal.getvalue()


def test_a_quick_call_shows_nothing(watch):
    terminal = watch(step=0.0)
    limit()
    lncens.describe(LAB, by="site", **FEW)
    assert terminal.getvalue() == ""


def test_a_file_gets_no_bar_but_a_notebook_does(watch, monkeypatch):
    stream = watch(stream=io.StringIO())
    limit()
    assert stream.getvalue() == ""
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    limit()
    assert "Computing" in stream.getvalue()


def test_a_missing_or_closed_standard_error_does_no_harm(watch, monkeypatch):
    expected = limit()
    watch(stream=io.StringIO()).close()
    assert limit() == expected
    monkeypatch.setattr(sys, "stderr", None)
    assert limit() == expected


def test_a_table_has_only_its_own_bar(watch):
    terminal = watch()
    lncens.describe(LAB, by="site", **FEW)
    assert terminal.getvalue().count("0/3") > 1  # It is redrawn during the first group.
    assert "Computing" not in terminal.getvalue()
    assert terminal.is_blank


def test_progress_false_silences_the_whole_call(watch):
    results = regression()
    band = pd.DataFrame({"site": "a", "x": np.linspace(-1, 1, 12)})
    line = CensoredLognormal.from_formula("result ~ x", pd.concat([LAB, LAB], ignore_index=True)).fit()
    terminal = watch()
    results.get_prediction(LAB[:1], progress=False, **FEW)
    line.get_prediction(band, progress=False, **FEW)
    lncens.describe(LAB, by="site", spread="stormwater", progress=False, **FEW)
    assert terminal.getvalue() == ""
    results.get_prediction(LAB[:1], **FEW)
    assert "Computing" in terminal.getvalue()


def test_a_table_s_worker_threads_show_no_bar_of_their_own(watch):
    terminal = watch()
    with joblib.parallel_config(backend="threading"):
        _parallel.run(limit, [(), ()], 2, False, "limit")
        assert terminal.getvalue() == ""
        _parallel.run(limit, [(), ()], 2, None, "limit")
    assert "2/2" in terminal.getvalue()
    assert "Computing" not in terminal.getvalue()


def test_a_table_s_bar_appears_before_any_worker_has_finished(watch):
    is_drawn = threading.Event()

    class Noticed(Terminal):
        def write(self, text):
            if "0/2" in text:
                is_drawn.set()
            return super().write(text)

    watch(step=0.25, stream=Noticed())
    with joblib.parallel_config(backend="threading"):
        assert _parallel.run(is_drawn.wait, [(60,), (60,)], 2, None, "task") == [True, True]


def test_a_worker_process_shows_nothing(watch, monkeypatch):
    terminal = watch()
    monkeypatch.setattr(multiprocessing.current_process(), "name", "LokyProcess-1")
    limit()
    assert terminal.getvalue() == ""


def test_threads_never_show_two_bars(watch):
    terminal = watch()
    together = threading.Barrier(2, timeout=60)

    @_progress.tracked
    def work(draws):
        _progress.advance(draws)
        for _ in range(5):
            _progress.advance()
        together.wait()

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(work, [111, 222]))
    assert len(set(re.findall(r"(\d+) samples", terminal.getvalue()))) == 1
    assert terminal.is_blank


def test_an_interrupted_call_erases_its_bar_and_the_next_has_one(watch, monkeypatch):
    results = regression()
    terminal = watch()

    def interrupt(self):
        if "simulated" in terminal.getvalue():
            raise KeyboardInterrupt
        return np.random.default_rng(0)

    with monkeypatch.context() as patch:
        patch.setattr("lncens.core.random_streams.Chunk.generator", interrupt)
        with pytest.raises(KeyboardInterrupt):
            results.anova(n_sim=20_000)
    assert terminal.is_blank
    terminal = watch()
    limit()
    assert "Computing" in terminal.getvalue()


@pytest.mark.skipif(sys.platform == "win32", reason="It has no pseudo-terminals.")
def test_a_real_terminal_shows_the_bar():
    import termios

    program = (
        "import lncens, lncens._progress as p; p.DELAY = p.REDRAW_INTERVAL = 0;"
        f"lncens.CensoredLognormal({RESULTS}).fit().conf_int_mean(n_sim=1000)"
    )
    reader, writer = os.openpty()
    termios.tcsetwinsize(writer, (24, 80))
    shown = b""
    with subprocess.Popen([sys.executable, "-c", program], stderr=writer) as process, open(reader, "rb", 0) as screen:
        os.close(writer)
        try:
            while part := screen.read(4096):
                shown += part
        except OSError:  # This is how Linux reports that the program has closed the terminal.
            pass
    assert process.returncode == 0
    assert b"samples simulated" in shown
    assert b"\n" not in shown
