"""Every example in the README and the docs runs, and prints what it shows."""

import doctest
import inspect
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from matplotlib import pyplot
from pandas.api.extensions import ExtensionArray, ExtensionDtype
from paths import ROOT

import lncens
from lncens.cli import main

pytestmark = pytest.mark.slow

PAGES = {
    path.name: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
}
SHELL = "".join(block for text in PAGES.values() for block in re.findall(r"(?ms)^```sh\n(.*?)^```", text))
COMMANDS = sorted(set(re.findall(r"(?m)^lncens .*$", SHELL)))


@pytest.fixture(autouse=True)
def in_a_scratch_checkout(tmp_path, monkeypatch):
    (tmp_path / "docs").mkdir()
    (tmp_path / "datasets").mkdir()
    for path in [*ROOT.glob("docs/*.csv"), *ROOT.glob("datasets/*.csv")]:
        shutil.copy(path, tmp_path / path.parent.name)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    yield
    pyplot.close("all")  # matplotlib warns once twenty figures are open.


@pytest.mark.parametrize("name", [name for name, text in PAGES.items() if ">>>" in text])
def test_python_examples(name):
    examples = doctest.DocTestParser().get_doctest(re.sub(r"(?m)^```.*$", "", PAGES[name]), {}, name, name, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS).run(examples)
    assert outcome.attempted > 0
    assert outcome.failed == 0
    assert {path.name for path in Path().glob("*.png")} == set(re.findall(r"\]\(plots/(.+?)\)", PAGES[name]))


def documented():
    """Every public function and class, and the methods that the package itself gives those classes."""
    found = {}
    for module in (lncens, lncens.datasets, lncens.simulate):
        for thing in (getattr(module, name) for name in module.__all__):
            ours = [c for c in getattr(thing, "__mro__", ()) if c.__module__.startswith("lncens")]
            inherited = issubclass(thing, (ExtensionArray, ExtensionDtype)) if ours else False
            members = [getattr(m, "__func__", m) for c in ours for n, m in vars(c).items() if n[0] != "_"]
            for one in [thing, *([] if inherited else members)]:
                if inspect.isfunction(one) or one in ours:
                    found[one.__qualname__] = one
    return found


@pytest.mark.parametrize("name", documented())
def test_docstrings_describe_each_parameter_and_their_examples_run(name):
    thing = documented()[name]
    text = inspect.getdoc(thing)
    assert not re.search(r"(?m)^\s*\{\w", text)
    if inspect.isfunction(thing) and not text.startswith("Not available"):
        described = " ".join(re.findall(r"(?m)^(\S[^:\n]*)", text.partition("Parameters\n")[2]))
        assert set(inspect.signature(thing).parameters) - {"self", "cls"} <= set(re.findall(r"\w+", described))
        assert "Returns\n" in text
        assert ">>>" in text
    examples = doctest.DocTestParser().get_doctest(text, {"lncens": lncens, "pd": pd}, name, name, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


@pytest.mark.parametrize("command", COMMANDS)
def test_commands(command):
    assert main(shlex.split(command)[1:]) == 0


@pytest.mark.parametrize("name", ["README.md", "command-line.md", "reading.md"])
def test_a_page_shows_what_its_command_prints(run, name):
    command, shown = re.search(r"(?s)lncens ([^\n]*)\n```\n\n```text\n(.*?)```", PAGES[name]).groups()
    assert doctest.OutputChecker().check_output(shown, run(*shlex.split(command))[1], doctest.ELLIPSIS)


def test_links_lead_somewhere():
    for name, text in PAGES.items():
        folder = ROOT if name == "README.md" else ROOT / "docs"
        for target, section in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", re.sub(r"(?ms)^```.*?^```", "", text)):
            path = folder / (target or name)
            assert path.exists(), (name, target)
            if section:
                headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
                anchors = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
                assert section in anchors, (name, target, section)


def test_the_figures_match_the_stored_results(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from validation import publish

    for name in publish.PAGES:
        assert publish.refreshed(PAGES[name]) == PAGES[name]
    assert publish.outdated_headlines() == []
