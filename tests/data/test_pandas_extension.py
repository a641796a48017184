"""pandas' own extension-array tests, run on the censored dtype."""

import operator

import numpy as np
import pandas as pd
import pytest
from pandas.tests.extension import base
from pandas.tests.extension.conftest import *  # noqa: F403

from lncens import CensoredDtype, to_censored

# The suite asks for 100 values up to pandas 2, and for 10 from pandas 3.
LENGTH = 100 if int(pd.__version__.split(".")[0]) < 3 else 10


def array(cells):
    return to_censored(cells).array


@pytest.fixture
def dtype():
    return CensoredDtype()


@pytest.fixture
def data():
    forms = ["{}", "<{}", ">{}", "[0.5-{}]"]
    return array([forms[i % 4].format(i + 1.5) for i in range(LENGTH)])


@pytest.fixture
def data_missing():
    return array([None, "<0.5"])


@pytest.fixture
def data_for_sorting():
    return array(["0.5", ">2", "<0.5"])


@pytest.fixture
def data_missing_for_sorting():
    return array(["0.5", None, "<0.5"])


@pytest.fixture
def data_for_grouping():
    return array(["0.5", "0.5", None, None, "<0.5", "<0.5", "0.5", ">2"])


@pytest.fixture
def na_cmp():
    return lambda left, right: pd.isna(left) and pd.isna(right)


@pytest.fixture(params=[None, lambda x: x])
def sort_by_key(request):
    return request.param


@pytest.fixture(params=[True, False])
def using_nan_is_na(request):
    return request.param


class TestCasting(base.BaseCastingTests):
    pass


class TestConstructors(base.BaseConstructorsTests):
    pass


class TestDtype(base.BaseDtypeTests):
    pass


class TestGetitem(base.BaseGetitemTests):
    pass


class TestGroupby(base.BaseGroupbyTests):
    def test_in_numeric_groupby(self, data_for_grouping):
        """pandas expects a dtype that is not numeric to refuse sums. This one adds the bounds."""
        frame = pd.DataFrame({"A": [1, 1, 2, 2, 3, 3, 1, 4], "B": data_for_grouping, "C": 1})
        assert list(map(str, frame.groupby("A").sum()["B"])) == ["1.5", "nan", "<1", ">2"]
        assert frame.groupby("A").sum(numeric_only=True).columns.tolist() == ["C"]


class TestIndex(base.BaseIndexTests):
    pass


class TestInterface(base.BaseInterfaceTests):
    pass


class TestParsing(base.BaseParsingTests):
    pass


class TestMethods(base.BaseMethodsTests):
    pass


class TestMissing(base.BaseMissingTests):
    pass


class TestPrinting(base.BasePrintingTests):
    pass


class TestReshaping(base.BaseReshapingTests):
    pass


class TestSetitem(base.BaseSetitemTests):
    pass


class TestEquality(base.BaseComparisonOpsTests):
    """Only == and != always have an answer for censored values; test_dtype.py covers the rest."""

    @pytest.fixture(params=[operator.eq, operator.ne])
    def comparison_op(self, request):
        return request.param


class TestReductionsAreRefused(base.BaseReduceTests):
    """test_decided.py covers the reductions that the bounds decide. These bounds decide none."""

    @pytest.fixture
    def data(self):
        return array(["1.5", "<5", ">1"])

    def _supports_reduction(self, ser, op_name):
        return op_name == "count"

    @pytest.fixture(params=["mean", "median", "std", "var", "prod", "min", "max", "sem", "skew", "kurt"])
    def all_numeric_reductions(self, request):
        return request.param

    @pytest.fixture(params=["any", "all"])
    def all_boolean_reductions(self, request):
        return request.param


def test_the_fixture_has_every_kind_of_result(data):
    assert np.array_equal(data.is_censored[:4], [False, True, True, True])
