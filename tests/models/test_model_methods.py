"""What every model can do, whether new, copied or stored. The data are synthetic."""

import ast
import copy
import inspect
import pickle
import textwrap

import numpy as np
import pandas as pd
import pytest
from paths import TESTS
from scipy import integrate, special, stats
from statsmodels.tools.numdiff import approx_fprime

from lncens import CensoredBoxCox, CensoredLognormal, CensoredLognormalMixed, DataError, DataWarning, InferenceWarning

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
        with pytest.warns(DataWarning, match="'well' may be spellings of one name"):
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
    objects = pickle.loads((TESTS / "releases" / f"release_{release}" / "objects.pickle").read_bytes())
    stored = [getattr(thing, "model", thing) for thing in map(pickle.loads, objects.values())]
    model = next(one for one in stored if isinstance(one, CensoredLognormal) and hasattr(one, "formula"))
    labels = np.arange(model.nobs) % 12
    for old in (model, unpickled(model)):
        for cluster in ("Site", [*labels, 0]):
            with pytest.raises(DataError, match="earlier version.*Pass the labels.*make the model again"):
                old.fit(cluster=cluster)
        assert np.isfinite(old.fit(cluster=labels).bse).all()


EVERY_KIND = ["<0.5", "<0.5", "<1", 0.7, 1.0, 1.2, 1.9, 2.9, 0.6, 4.4, "[1-2]", "[3-3.01]", ">5", ">8", 2.2]


def assert_derivatives(model, params):
    """Central differences with this step are good to about step**2 times the third derivative."""
    step = 1e-5
    score = model.score(params)
    hessian = model.hessian(params)
    np.testing.assert_allclose(score, approx_fprime(params, model.loglike, step, centered=True), rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(hessian, approx_fprime(params, model.score, step, centered=True), rtol=1e-6, atol=1e-6)
    np.testing.assert_array_equal(model.information(params), -hessian)


class TestBoxCox:
    @pytest.mark.parametrize("lmbda", [-0.6, 0.0, 1e-9, 0.4, 1.5])
    @pytest.mark.parametrize("results", [EVERY_KIND, EVERY_KIND[3:10]])
    def test_derivatives(self, results, lmbda):
        assert_derivatives(CensoredBoxCox(results), np.array([0.3, -0.1, lmbda]))
        assert_derivatives(CensoredBoxCox(results, lmbda=lmbda), np.array([0.3, -0.1]))

    def test_the_information_inverts_the_covariance(self):
        results = CensoredBoxCox(EVERY_KIND, lmbda=0.3).fit()
        np.testing.assert_allclose(np.linalg.inv(results.model.information(results.params)), results.cov_params())

    @pytest.mark.parametrize("lmbda", [None, 0.0, 0.5])
    def test_predictions(self, lab, lmbda):
        results = CensoredBoxCox.from_formula("result ~ 1", lab[2:], lmbda=lmbda).fit()
        law = stats.norm(results.mu, results.sigma)

        def quantile(p):
            return special.inv_boxcox(law.ppf(p), results.lmbda)

        for options, expected in [
            ({"parameter": "median"}, quantile(0.5)),
            ({"parameter": "percentile", "p": 0.9}, quantile(0.9)),
        ]:
            pd.testing.assert_series_equal(results.predict(**options), pd.Series(expected, lab.index[2:]))
            assert results.model.predict(results.params, **options) == pytest.approx([expected] * 34)
        assert results.predict(lab[:2], which="median").to_dict() == pytest.approx(dict.fromkeys([0, 1], quantile(0.5)))

    def test_the_predicted_mean_is_the_integral_of_the_upper_tail(self):
        results = CensoredBoxCox(EVERY_KIND, lmbda=0.5).fit()
        mean = integrate.quad(lambda x: stats.norm.sf(special.boxcox(x, 0.5), results.mu, results.sigma), 0, np.inf)[0]
        assert results.predict().tolist() == pytest.approx([mean] * len(EVERY_KIND))
        assert results.model.predict(results.params, np.ones((2, 1))) == pytest.approx([mean] * 2)

    def test_a_mean_that_does_not_exist(self):
        results = CensoredBoxCox(EVERY_KIND, lmbda=-1).fit()
        for predict in (results.predict, lambda: results.model.predict(results.params)):
            with pytest.warns(InferenceWarning, match="mean does not exist"):
                assert np.isinf(predict()).all()

    def test_the_wrong_number_of_parameters(self):
        with pytest.raises(ValueError, match="3 numbers, for Intercept, log_sigma, lmbda; got 2"):
            CensoredBoxCox(EVERY_KIND).score([0.0, 0.0])


@pytest.mark.parametrize(("formula", "beta"), [("result ~ 1", [0.1]), (FORMULA, [0.1, 0.5])])
class TestMixed:
    @pytest.mark.parametrize("rho", [0.01, 0.3, 0.7])
    def test_derivatives(self, lab, formula, beta, rho):
        model = CensoredLognormalMixed.from_formula(formula, lab, groups="well")
        assert_derivatives(model, np.array([*beta, 0.2, rho]))

    @pytest.mark.parametrize("rho", [0.0, 1e-12, 5e-7])
    def test_derivatives_at_no_spread_between_groups_are_those_from_above(self, lab, formula, beta, rho):
        model = CensoredLognormalMixed.from_formula(formula, lab, groups="well")
        steps = np.linspace(0, 0.02, 9)
        heights = [model.loglike([*beta, 0.2, rho + step]) for step in steps]
        curve = np.polynomial.Polynomial.fit(steps, heights, 5)
        assert model.score([*beta, 0.2, rho])[-1] == pytest.approx(curve.deriv(1)(0), rel=1e-6)
        assert model.hessian([*beta, 0.2, rho])[-1, -1] == pytest.approx(curve.deriv(2)(0), rel=1e-5)

    def test_predictions(self, lab, formula, beta):
        model = CensoredLognormalMixed.from_formula(formula, lab, groups="well")
        law = stats.lognorm(np.exp(0.2), scale=np.exp(model.exog @ beta))
        assert model.predict([*beta, 0.2, 0.4]) == pytest.approx(law.mean())
        some = model.predict([*beta, 0.2, 0.4], model.exog[:3], parameter="percentile", p=0.9)
        assert some == pytest.approx(law.ppf(0.9)[:3])

    @pytest.mark.parametrize("rho", [-0.1, 1.0])
    def test_a_rho_that_is_no_share(self, lab, formula, beta, rho):
        with pytest.raises(ValueError, match="at least 0 and under 1"):
            CensoredLognormalMixed.from_formula(formula, lab, groups="well").score([*beta, 0.2, rho])


def raises_without_a_reason(function):
    tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    raised = {ast.unparse(node.exc) for node in ast.walk(tree) if isinstance(node, ast.Raise) and node.exc}
    return bool(raised & {"NotImplementedError", "NotImplementedError()"})


def test_no_method_is_left_to_raise_an_empty_not_implemented_error(lab):
    """Private methods are searched too, since the public ones of a base class call them."""
    by_site = CensoredLognormal.from_formula(FORMULA, lab, sigma_by="site")
    fits = [
        CensoredLognormal(lab["result"]).fit(),
        CensoredLognormal.from_formula(FORMULA, lab).fit(cluster="well"),
        by_site.fit(),
        by_site.fit(cluster="well"),
        CensoredBoxCox(lab["result"]).fit(),
        CensoredLognormalMixed.from_formula(FORMULA, lab, groups="well").fit(),
    ]
    found = set()
    for thing in [*fits, *(fit.model for fit in fits)]:
        for name in dir(thing):
            member = inspect.getattr_static(thing, name)
            function = getattr(member, "fget", None) or getattr(member, "__func__", member)
            if inspect.isfunction(function) and raises_without_a_reason(function):
                found.add(f"{type(thing).__name__}.{name}")
    # Only a model with covariates asks for that table, and the Box-Cox model refuses covariates.
    assert found == {"CensoredBoxCoxResults._coefficients"}
