"""The doubt about a survey weight that is not used. The data are synthetic."""

import warnings

import numpy as np
import pandas as pd
import pytest

from lncens import CensoredLognormal, DataError, DataWarning, describe, read_results, to_censored, write_page
from lncens._codes import Code
from lncens.io.frames import frame_doubts

REMEDY = r"unweighted.*from_formula\(\.\.\., weights='WTSB2YR'\)\.fit\(cluster='SDMVPSU', strata='SDMVSTRA'\)"


def table(*names):
    rng = np.random.default_rng(5)
    return pd.DataFrame({name: rng.lognormal(3, size=12).round(2) for name in ("result", *names)})


def is_doubted(frame, used=()):
    return Code.UNWEIGHTED in [doubt.code for doubt in frame_doubts(frame, "result", {}, used)]


@pytest.fixture
def survey():
    return table("WTSB2YR").assign(SDMVPSU=[1, 2] * 6, SDMVSTRA=np.repeat([134, 135, 136], 4))


@pytest.mark.parametrize(
    "names",
    [
        *[
            "WTMEC2YR",
            "WTSB2YR",
            "WTSAF2YR",
            "wtint4yr",
            "WTMECPRP",
            "WTSVOC2Y",
            "WTDRD1",
            "sampling_weight",
            "pweight",
            "finalwt",
            "_LLCPWT",
        ],
        *["Survey Weight", "weight,psu", "Weight,Stratum", "wt,PSU,strata", "sample_weight,psu", "WTMEC2YR,height"],
        *["WGT_TP", "wt_final", "wgt_lake,psu,stratum"],
    ],
)
def test_a_survey_weight_is_noticed(names):
    assert is_doubted(table(*names.split(",")))


@pytest.mark.parametrize(
    "names",
    [
        *["weight", "body_weight,psu", "Sample weight", "Sample weight (g),stratum", "weight_g,stratum", "BMXWT"],
        *["dry weight,stratum", "WT,AMT,TIME", "WT,STRATA", "weight,height,psu", "weight,Salinity (PSU)", "wt_2yr"],
        *["finalwt,tare_wt", "Final weight", "Final Wt (mg)", "Sampling weight (g)", "molecular weight"],
    ],
)
def test_other_weights_are_not(names):
    assert not is_doubted(table(*names.split(",")))


@pytest.mark.parametrize("cells", [1.0, "heavy", np.nan, np.arange(-6, 6), [[1]] * 12])
def test_nor_is_a_column_that_could_weight_nothing(cells):
    assert not is_doubted(table().assign(pweight=cells))


def test_there_is_no_doubt_if_any_weight_is_used():
    frame = table("WTMEC2YR", "WTSB2YR", "weight", "psu")
    assert [is_doubted(frame, [name]) for name in frame.columns[1:]] == [False, False, False, True]


def test_each_way_in_gives_the_remedy(survey):
    parsed = survey.assign(result=to_censored(survey["result"]))
    for analyse in [
        lambda: read_results(survey),
        lambda: describe(survey),
        lambda: describe(parsed),
        lambda: CensoredLognormal.from_formula("result ~ 1", survey),
    ]:
        with pytest.warns(DataWarning, match=REMEDY):
            analyse()


def test_it_stops_a_strict_reading_until_it_is_accepted(survey):
    with pytest.raises(DataError, match="accept=.*unweighted"):
        read_results(survey, strict=True)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        describe(read_results(survey, strict=True, accept="unweighted"))


def test_each_output_says_it_once(survey, run, tmp_path):
    path = tmp_path / "survey.csv"
    survey.to_csv(path, index=False)
    assert run("inspect", path)[1].count("WTSB2YR' looks like") == 1
    for flags in (), ("--by", "SDMVPSU"), ("--formula", "result ~ SDMVPSU"):
        assert [text.count("WTSB2YR' looks like") for text in run("summary", path, *flags)[1:]] == [1, 1]
    with pytest.warns(DataWarning, match=REMEDY):
        write_page(tmp_path / "survey.html", describe, read_results(path), by="SDMVPSU")
    assert (tmp_path / "survey.html").read_text("utf-8").count("looks like a survey weight") == 1


def test_clusters_without_their_strata_are_doubted(survey):
    model = CensoredLognormal.from_formula("result ~ 1", survey, weights="WTSB2YR")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.fit(cluster="SDMVPSU")
        model.fit(cluster="SDMVPSU", strata="SDMVSTRA")
        model.fit(cluster="SDMVSTRA")
    assert sum("Pass strata='SDMVSTRA'" in str(one.message) for one in caught) == 1
