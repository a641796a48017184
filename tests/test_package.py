"""The public namespace, the layers and the datasets."""

import ast
import configparser
import graphlib

import pytest
from paths import ROOT

import lncens


def test_every_public_name_loads_and_is_documented():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert dir(lncens) == sorted(lncens.__all__)
    for module in (lncens, lncens.datasets, lncens.simulate):
        for name in set(module.__all__) - {"__version__"}:
            assert getattr(module, name).__doc__, name
            assert name in reference, name


def test_every_folder_is_installed():
    """An editable install finds them all, so only a real one would show that the list has fallen behind."""
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg", encoding="utf-8")
    folders = (path.parent.relative_to(ROOT) for path in (ROOT / "lncens").rglob("__init__.py"))
    assert {".".join(folder.parts) for folder in folders} <= set(setup["options"]["packages"].split())


LAYERS = ["core", "data", "io", "inference", "models", "analyses", "simulate", "report", "cli"]


def imports():
    """Each module's imports from the package, those inside functions too."""
    root, found = ROOT, {}
    for path in (root / "lncens").rglob("*.py"):
        parts = path.relative_to(root).with_suffix("").parts
        nodes = [n for n in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(n, ast.ImportFrom) and n.level]
        stems = [(".".join([*parts[: -n.level], *filter(None, [n.module])]), n.names) for n in nodes]
        found[".".join(parts)] = {
            f"{stem}{end}" for stem, names in stems for end in ["", *(f".{n.name}" for n in names)]
        }
    return {module: used & found.keys() for module, used in found.items()}


def test_imports_point_one_way_with_no_circle():
    graph = imports()
    for module, used in graph.items():
        if (layer := module.split(".")[1]) in LAYERS:
            assert not {name.split(".")[1] for name in used} & set(LAYERS[LAYERS.index(layer) + 1 :]), module
    graphlib.TopologicalSorter(graph).prepare()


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


def test_no_two_classes_share_a_name():
    names = [
        node.name.lstrip("_")
        for path in (ROOT / "lncens").rglob("*.py")
        for node in ast.parse(path.read_text("utf-8")).body
        if isinstance(node, ast.ClassDef)
    ]
    assert [name for name in set(names) if names.count(name) > 1] == []
