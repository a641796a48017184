"""Remake these pictures by running the pages' own examples: python docs/plots/make.py"""

import contextlib
import doctest
import shutil
import tempfile
from pathlib import Path

import matplotlib

HERE = Path(__file__).resolve().parent

if __name__ == "__main__":
    matplotlib.use("Agg")
    matplotlib.rcParams["figure.figsize"] = (7, 3.4)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in ("docs", "datasets"):
            Path(name).symlink_to(HERE.parents[1] / name)
        for page in HERE.parent.glob("*.md"):
            if "savefig" in (text := page.read_text(encoding="utf-8")):
                examples = doctest.DocTestParser().get_examples(text)
                exec("".join(example.source for example in examples), {})
        for picture in Path().glob("*.png"):
            shutil.copy(picture, HERE)
