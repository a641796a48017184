"""What every model can do, whether new, copied or stored. The data are synthetic."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lncens import CensoredBoxCox, CensoredLognormal, CensoredLognormalMixed, DataError, DataWarning

FORMULA = "result ~ np.log(flow)"


def unpickled(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.fixture
def lab(wells):
    return wells.assign(well=[f"Well {i // 3:02}" for i in range(36)])


@pytest.mark.parametrize("again", [copy.copy, copy.deepcopy, unpickled, lambda model: unpickled(unpickled(model))])
class TestClustersOfACopy:
    def test_they_give_the_same_figures(self, lab, again):
        lab.loc[4, "flow"] = np.nan
        lab.loc[5, "well"] += " "
        lab["count"] = 1 + (lab.index == 7)
        lab["depth"] = lab.index // 2 + 0.5
        lab["date"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(lab.index % 12, "D")
        lab["kind"] = lab["well"].astype("category")
        lab = lab.sample(frac=1, random_state=0)
        keep = lab["day"] > 20
        model = CensoredLognormal.from_formula(FORMULA, lab, subset=keep, count="count")
        well = lab["well"]
        in_use = well[model.fit().resid.index].tolist()
        for cluster in ("well", "depth", "date", "kind", well, well.sort_index(), well[keep], well.to_numpy(), in_use):
            expected = model.fit(cluster=cluster)
            found = again(model).fit(cluster=cluster)
            pd.testing.assert_frame_equal(found.cov_params(), expected.cov_params(), check_exact=True)
        assert again(model).fit(cluster="well").summary().as_text() == model.fit(cluster="well").summary().as_text()

    def test_each_row_may_be_its_own_cluster(self, lab, again):
        model = CensoredLognormal.from_formula(FORMULA, lab)
        assert again(model).fit(cluster="day").bse.equals(model.fit(cluster="day").bse)

    def test_a_repeated_index_and_a_model_from_arrays(self, lab, again):
        lab.loc[4, "result"] = np.nan
        lab.index = lab.index % 5
        for model in (CensoredLognormal.from_formula(FORMULA, lab), CensoredLognormal(lab["result"].tolist())):
            for cluster in (lab["well"], lab["well"].to_numpy()):
                assert again(model).fit(cluster=cluster).bse.equals(model.fit(cluster=cluster).bse)

    def test_results_keep_their_clusters_if_counts_leave_as_many_rows_as_there_were(self, lab, again):
        model = CensoredLognormal(lab["result"].tolist(), count=[2, 1, 1, 1, 1, 0] * 6)
        results = model.fit(cluster=lab["well"].tolist())
        assert again(results).bse.equals(results.bse)

    def test_labels_that_will_not_do(self, lab, again):
        lab = lab.assign(one="W", gappy=lab["well"].mask(lab.index == 3), lists=[[1]] * 36)
        model = again(CensoredLognormal.from_formula(FORMULA, lab))
        for name in ("one", "gappy", "lists", "result", "absent"):
            with pytest.raises(DataError, match=f"no column '{name}'.*'well'.*pass the labels"):
                model.fit(cluster=name)
        with pytest.raises(DataError, match="cluster has 5 entries for 36"):
            model.fit(cluster=[1, 2, 3, 4, 5])

    def test_lookalike_labels_are_still_reported(self, lab, again):
        lab.loc[0, "well"] = "WELL 00"
        with pytest.warns(DataWarning, match="'well' differ only in case"):
            again(CensoredLognormal.from_formula(FORMULA, lab)).fit(cluster="well")


def test_a_pickle_holds_no_label_and_no_row_that_was_left_out(lab):
    lab.index = [f"person {i:02}" for i in range(36)]
    stored = pickle.dumps(CensoredLognormal.from_formula(FORMULA, lab, subset=lab.index != "person 07"))
    assert b"person 08" in stored
    for private in (b"person 07", b"Well 0", b"lncens._notes", b"StoredOrigin"):
        assert private not in stored


def test_no_column_keeps_a_model_from_being_pickled(lab):
    odd = {"mixed": [1, "a", 2.5] * 12, "pairs": [(1, 2), (3, 4)] * 18, "functions": [len, lambda: 0] * 18}
    odd |= {
        "bins": pd.cut(lab["day"], 3),
        "months": pd.period_range("2020", periods=36, freq="M"),
        "sets": [set()] * 36,
    }
    frame = pd.concat([lab.assign(**odd), lab["site"], lab["well"].rename(7)], axis=1)
    model = CensoredLognormal.from_formula(FORMULA, frame)
    assert unpickled(model).fit(cluster=7).bse.equals(model.fit(cluster="well").bse)


def test_a_column_of_labels_costs_a_byte_a_row_and_one_of_measurements_nothing(lab):
    long = pd.concat([lab[["result", "well"]]] * 100, ignore_index=True)
    long["noise"] = np.random.default_rng(0).normal(size=len(long))
    whole, bare = (pickle.dumps(CensoredLognormal.from_formula("result ~ 1", one)) for one in (long, long[["result"]]))
    assert len(whole) - len(bare) < 1.1 * len(long)


def test_models_that_take_no_clusters_store_no_columns(lab):
    for model in (
        CensoredBoxCox.from_formula("result ~ 1", lab),
        CensoredLognormalMixed.from_formula("result ~ 1", lab, groups="well"),
        CensoredLognormal.from_formula("result ~ 1", lab, max_gsd=4),
    ):
        assert b"flow" not in pickle.dumps(model)


@pytest.mark.filterwarnings("ignore::lncens.InferenceWarning")
@pytest.mark.parametrize("release", [1, 2, 3])
def test_a_model_from_an_earlier_release_says_what_to_pass(release):
    objects = pickle.loads((Path(__file__).parent / "releases" / f"release_{release}" / "objects.pickle").read_bytes())
    stored = [getattr(thing, "model", thing) for thing in map(pickle.loads, objects.values())]
    model = next(one for one in stored if isinstance(one, CensoredLognormal) and hasattr(one, "formula"))
    labels = np.arange(model.nobs) % 12
    for old in (model, unpickled(model)):
        for cluster in ("Site", [*labels, 0]):
            with pytest.raises(DataError, match="earlier version.*Pass the labels.*make the model again"):
                old.fit(cluster=cluster)
        assert np.isfinite(old.fit(cluster=labels).bse).all()
