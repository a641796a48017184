"""Files that write "<0.5" as -0.5. The data are synthetic."""

import io

import pandas as pd
import pytest
from following import parsed, remedied, results

import lncens
from lncens import DataError, DataWarning, to_censored


def test_a_negative_number_is_censored_at_its_size():
    found = to_censored([1.2, -0.5, "-0.25", "<2", None], negatives="limit", limit=0.1)
    assert found.dropna().tolist() == parsed("1.2 <0.5 <0.25 <2")
    assert found.attrs["notes"] == ["2 rows with a negative number censored at its absolute value."]
    assert to_censored([3, -5], negatives="limit", censoring="right").tolist() == parsed("3 >5")
    assert to_censored([3, -5, 0], negatives="limit", zeros="censor").tolist() == parsed("3 <5 <5")


def test_what_it_does_not_explain_is_still_refused_or_doubted():
    with pytest.raises(DataError, match="row 1 .*positive"):
        to_censored([-1, 0], negatives="limit")
    with pytest.raises(DataError, match="row 0 .*detected says"):
        to_censored([-1, 2], detected=[True, True], negatives="limit")
    with pytest.raises(ValueError, match="negatives"):
        to_censored([-1, 2], upper=[1, 3], negatives="limit")
    with pytest.raises(ValueError, match="negatives"):
        to_censored([1], negatives="limits")
    with pytest.warns(DataWarning, match="row 1 .*missing"):
        to_censored([-1, -999, 2], negatives="limit")


def test_analyses_take_it():
    frame = pd.DataFrame({"result": [1.3, 2.9, 0.8, 4.6, 1.9, -0.5, -0.5]})
    expected = lncens.CensoredLognormal(parsed("1.3 2.9 0.8 4.6 1.9 <0.5 <0.5")).fit().params.tolist()
    assert lncens.CensoredLognormal(frame["result"], negatives="limit").fit().params.tolist() == expected
    assert lncens.describe(frame, negatives="limit", method="slrt")["n_censored"].tolist() == [2]


def test_the_error_offers_it(run, tmp_path):
    (path := tmp_path / "lab.csv").write_text("Result\n3.4\n-0.4\n2.2\n1.05\n1.8\n-0.8\n")
    assert remedied(run, path)[1:] == ("--negatives", "limit")
    assert results(path, "--negatives", "limit") == parsed("3.4 <0.4 2.2 1.05 1.8 <0.8")


def test_such_nondetects_raise_no_doubt_about_lost_flags():
    content = "Result,Flag,RL\n" + "-0.5,,0.5\n" * 12 + "".join(f"{x},,0.5\n" for x in (1.3, 2.9, 0.8, 4.6))
    lab = lncens.read_results(io.StringIO(content), negatives="limit", strict=True)
    assert lab["result"].array.is_censored.sum() == 12
