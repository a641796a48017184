"""Agreement with R's survreg. reference/survreg.R holds the calls and wrote both CSV files."""

import numpy as np
import pandas as pd
import pytest
from paths import TESTS

from lncens import CensoredLognormal

FOLDER = TESTS / "reference"
FITS = dict(list(pd.read_csv(FOLDER / "survreg_fits.csv", dtype={"formula": str}).groupby(["response", "formula"])))


@pytest.mark.parametrize(("response", "formula"), list(FITS))
def test_parameters_errors_and_likelihood(response, formula):
    data, expected = pd.read_csv(FOLDER / "survreg_data.csv"), FITS[response, formula]
    results = CensoredLognormal.from_formula(f"{response}_low ~ {formula}", data, upper=f"{response}_high").fit()
    np.testing.assert_allclose(results.params, expected["param"], rtol=0, atol=1e-6)
    np.testing.assert_allclose(results.bse, expected["bse"], rtol=0, atol=1e-6)
    assert results.llf == pytest.approx(expected["llf"].iloc[0], abs=1e-6)
    assert results.n_dropped == (2 if "flow" in formula else 0)
