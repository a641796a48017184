import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from lncens import CensoredLognormal, datasets, to_censored
from lncens._codes import Code
from lncens._notes import as_note
from lncens.analyses.pipeline.findings import Findings
from lncens.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# The workers of `-n auto` inherit this. They already use every core, so numpy's own threads would only slow them.
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(scope="session", autouse=True)
def every_note_in_a_table_has_a_code():
    """Check each table that any test makes, since together the tests reach nearly every note."""
    check_accounts = Findings.__post_init__

    def check(found):
        check_accounts(found)
        for row in found.rows:
            notes = [as_note(note) for note in row.all_notes if note]
            assert [note for note in notes if note.code is Code.GENERAL or not note.particular] == []
            assert Code.WARNING.value not in row.note_codes.split()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Findings, "__post_init__", check)
        yield


@pytest.fixture(scope="session")
def atrazine():
    return CensoredLognormal(datasets.load_atrazine()["result"], limit_sizes={0.01: 18, 0.05: 6}).fit()


@pytest.fixture
def wells():
    """Synthetic: three sites, a covariate, and a third of the results under one limit."""
    rng = np.random.default_rng(11)
    frame = pd.DataFrame({"site": list("abc") * 12, "flow": rng.lognormal(size=36), "day": rng.permutation(36) * 10})
    y = np.exp(0.4 * np.log(frame["flow"]) + rng.normal(size=36))
    return frame.assign(value=np.maximum(y, 0.7), nd=y < 0.7, result=to_censored(np.maximum(y, 0.7), censored=y < 0.7))


@pytest.fixture
def run(capsys):
    def call(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def sites(tmp_path):
    """Synthetic: one site clearly under 5, one clearly over, one in between and one that cannot be fitted."""
    columns = {
        "<b>": ["<0.1", 0.2, 0.3, 0.4, 0.25],
        "=1+1": [20, 30, 25, 41],
        "mid": ["<1", 2, 4, 7, 12],
        "none": ["<1", "<1"],
    }
    path = tmp_path / "sites.csv"
    path.write_text("site,result\n" + "".join(f"{site},{cell}\n" for site, cells in columns.items() for cell in cells))
    return path
