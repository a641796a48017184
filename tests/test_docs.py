"""Every example in the README and the docs runs, and prints what it shows."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

from lncens.cli import main

ROOT = Path(__file__).parents[1]
PAGES = {
    path.name: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
}
COMMANDS = sorted({line for text in PAGES.values() for line in re.findall(r"(?m)^lncens (?!is )[a-z]+ .*$", text)})


@pytest.fixture(autouse=True)
def in_a_scratch_checkout(tmp_path, monkeypatch):
    (tmp_path / "docs").mkdir()
    shutil.copy(ROOT / "docs" / "synthetic_wells.csv", tmp_path / "docs")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")


@pytest.mark.parametrize("name", [name for name, text in PAGES.items() if ">>>" in text])
def test_python_examples(name):
    examples = doctest.DocTestParser().get_doctest(re.sub(r"(?m)^```.*$", "", PAGES[name]), {}, name, name, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS).run(examples)
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_docstring_examples():
    from lncens.models import lognormal

    assert doctest.testmod(lognormal) == (0, 2)


@pytest.mark.parametrize("command", COMMANDS)
def test_commands(command):
    assert main(shlex.split(command)[1:]) == 0


def test_links_lead_somewhere():
    for name, text in PAGES.items():
        folder = ROOT if name == "README.md" else ROOT / "docs"
        for target in re.findall(r"\]\((?!http)([^)#]+)", text):
            assert (folder / target).exists(), (name, target)


def test_the_validation_tables_match_the_stored_results(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from validation.publish import refreshed

    assert refreshed(PAGES["validation.md"]) == PAGES["validation.md"]
