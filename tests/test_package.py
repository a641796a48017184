"""The public namespace, the datasets, and what users have stored."""

import ast
import pickle
from pathlib import Path

import numpy as np
import pytest

import lncens

TESTS = Path(__file__).parent


def test_every_public_name_loads_and_is_documented():
    reference = (TESTS.parent / "docs" / "reference.md").read_text(encoding="utf-8")
    assert dir(lncens) == sorted(lncens.__all__)
    for module in (lncens, lncens.datasets, lncens.simulate):
        for name in set(module.__all__) - {"__version__"}:
            assert getattr(module, name).__doc__, name
            assert name in reference, name


def test_imports_point_one_way():
    allowed = {
        "data": set(), "core": set(), "inference": {"core"}, "models": {"data", "core", "inference"},
        "simulate": {"data", "core", "inference"}, "report": {"data", "io", "inference", "models"}, "io": {"data"},
    }  # fmt: skip
    for layer, lower in allowed.items():
        for path in (TESTS.parent / "lncens" / layer).glob("*.py"):
            imports = [
                node for node in ast.parse(path.read_text(encoding="utf-8")).body if isinstance(node, ast.ImportFrom)
            ]
            used = {node.module.split(".")[0] for node in imports if node.level == 2 and node.module}
            assert used & set(allowed) <= lower, path


@pytest.mark.parametrize(
    ("name", "rows", "censored"),
    [
        ("oil_mist", 14, 5),
        ("locomotive", 96, 59),
        ("atrazine", 24, 11),
        ("zinc", 66, 16),
        ("urine", 12, 6),
        ("simulated_pair", 71, 30),
        ("fluoranthene", 44, 17),
    ],
)
def test_datasets(name, rows, censored):
    frame = getattr(lncens.datasets, f"load_{name}")()
    assert (len(frame), frame["result"].cens.is_censored.sum(), frame["result"].dtype) == (rows, censored, "censored")
    assert frame.attrs["source"]
    assert frame.attrs["synthetic"] == (name in ("simulated_pair", "fluoranthene"))


def test_pickles_of_format_1_still_open():
    """Written by reference/make_pickles.py with the oldest dependencies. Never write this file again."""
    stored = pickle.loads((TESTS / "reference" / "format_1.pickle").read_bytes())
    assert [str(value) for value in stored["series"]] == ["0.38", "<0.05", ">135", "[0.35-0.4]", "nan"]
    assert (stored["series"].cens.limit[0], stored["value"].limit) == (0.01, 0.05)
    for name in ("sample", "regression", "boxcox"):
        np.testing.assert_allclose(stored[name].params, stored["params"][name], rtol=1e-5)
    assert stored["regression"].predict({"Well": "007", "Flow": 5.0})[0] == pytest.approx(stored["prediction"])
    assert stored["sample"].conf_int_mean(method="slrt").upper == pytest.approx(stored["interval"].upper)
