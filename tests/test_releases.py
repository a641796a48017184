"""The two promises: a program written against a release keeps working, and what it stored opens whole."""

import json
import pickle
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from paths import TESTS
from releases import used_regions
from releases.comparing import CLOSE, differences
from releases.keeping import plain
from releases.record import FOLDER, kinds, programs

import lncens
from lncens._old_paths import OLD_PATHS
from lncens.models.model import PICKLE_FORMAT

pytestmark = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning", "ignore::lncens.DataWarning")

REFERENCE = TESTS / "reference"
RECORDS = {
    int(path.parent.name.rpartition("_")[2]): json.loads(path.read_text("utf-8"))
    for path in sorted(FOLDER.glob("release_*/record.json"))
}

CORRECTED = {
    *(f"1/covariates/frame/{column}" for column in ("pvalue", "lower", "upper")),  # They were Wald's.
    "2/groundwater/censored limit",  # The default method is now "predictive".
    "2/bounded/table/critical_gsd",  # It is no longer given where the data's own GSD is higher.
    *(f"3/{part}/standards/mean_ucl" for part in ("verdicts", "commands")),  # A rising well is held to its band too.
    # These backgrounds alternate between a low and a high half of the year, and are now called seasonal.
    *(f"3/{table}/background_check" for table in ("verdicts/intrawell", "commands/normal", "commands/largest")),
}
"""The figures that a later release changed on purpose. docs/upgrading.md tells users of each."""


def test_a_difference_is_seen():
    then = plain({"a": pd.DataFrame({"x": [1.0], "y": ["b"]}), "b": [1.0, None]})
    assert not list(
        differences(then, plain({"a": pd.DataFrame({"x": [1.0], "y": ["b"], "z": 0}), "b": [1, np.nan]}), "")
    )
    moved = plain({"a": pd.DataFrame({"y": ["b"], "x": [1.001]})})
    assert [where for where, *_ in differences(then, moved, "")] == ["/a/columns", "/a/x", "/b"]


@pytest.mark.parametrize(
    ("release", "part"),
    [(k, part) for k in RECORDS for part in programs(k)[-1].PARTS],
    ids=lambda x: getattr(x, "__name__", x),
)
def test_a_released_program_gives_what_it_gave(release, part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = f"{release}/{part.__name__}"
    found = list(differences(RECORDS[release]["figures"][part.__name__], plain(part()), name))
    assert [one for one in found if one[0] not in CORRECTED] == []
    assert {where for where, *_ in found} == {where for where in CORRECTED if where.startswith(f"{name}/")}


@pytest.mark.parametrize("release", RECORDS)
def test_the_programs_and_their_records_use_every_released_name_and_flag(release):
    texts = [Path(program.__file__).read_text("utf-8") for program in programs(release)]
    words = set(re.findall(r"[\w-]+", " ".join([*texts, json.dumps(RECORDS[release])])))
    lines = (REFERENCE / f"api_{RECORDS[release]['version']}.txt").read_text("utf-8").splitlines()
    flags = {word.rstrip(",") for line in lines if line.startswith("lncens ") for word in line.split()[1:3]}
    names = {line.rpartition(".")[2] for line in lines if re.fullmatch(r"[\w.]+", line)}
    assert (flags | names) - words == set()


def test_no_released_name_parameter_default_or_flag_is_missing():
    today = set(runpy.run_path(str(REFERENCE / "make_api.py"))["lines"]())
    for path in REFERENCE.glob("api_*.txt"):
        assert set(path.read_text(encoding="utf-8").splitlines()) - today == set()


def test_each_format_has_its_stored_files():
    assert set(range(1, PICKLE_FORMAT + 1)) <= RECORDS.keys()


@pytest.mark.parametrize(("release", "name"), [(k, name) for k in RECORDS for name in RECORDS[k]["objects"]])
def test_a_stored_pickle_opens_whole_and_can_be_stored_again(release, name):
    stored = pickle.loads(pickle.loads((FOLDER / f"release_{release}" / "objects.pickle").read_bytes())[name])
    look = kinds(release)[name][1]
    for thing in stored, pickle.loads(pickle.dumps(stored)):
        assert list(differences(RECORDS[release]["objects"][name], plain(look(thing)), name)) == []


@pytest.mark.parametrize(("release", "name"), [(k, name) for k in RECORDS for name in RECORDS[k]["frames"]])
def test_stored_parquet_and_csv_open_whole(release, name):
    path, recorded = FOLDER / f"release_{release}" / name, RECORDS[release]["frames"][name]
    frame = pd.read_parquet(path.with_suffix(".parquet"))
    assert list(differences(recorded, plain(frame), name)) == []
    # Text holds each result's bounds, and not a detect's limit.
    bounds = [cell[:2] for cell in dict(recorded["columns"])["result"] if cell]
    for read in (
        pd.read_csv(path.with_suffix(".csv"), dtype={"result": "censored"}),
        lncens.read_results(path.with_suffix(".csv")),
        lncens.read_results(path.with_suffix(".parquet")),
    ):
        assert [cell[:2] for cell in plain(list(read["result"].dropna()))] == bounds


@pytest.mark.parametrize("release", RECORDS)
def test_regions_from_fits_that_had_been_used_open_whole(release):
    stored = pickle.loads((FOLDER / f"release_{release}" / "used_regions.pickle").read_bytes())
    for name, region in used_regions.regions().items():
        for old in stored[name], pickle.loads(pickle.dumps(stored[name])):
            pd.testing.assert_frame_equal(old.boundary(8), region.boundary(8), rtol=CLOSE)
    assert b"lncens.core" not in pickle.dumps(stored)


def test_every_old_path_unpickles_in_a_process_that_has_not_imported_the_package():
    # "c", a module and a name, each on its own line, is how a pickle refers to a class.
    references = [f"c{path.replace(':', chr(10))}\n.".encode() for path in OLD_PATHS]
    references.sort(key=lambda reference: b"core.plain" not in reference)  # The first import is of a removed module.
    program = f"import pickle; assert all(isinstance(pickle.loads(one), type) for one in {references})"
    subprocess.run([sys.executable, "-c", program], check=True)
