"""Store one of each kind of object in today's pickle format: python tests/reference/make_pickles.py"""

import io
import pickle
from pathlib import Path

import lncens
from lncens.models.model import PICKLE_FORMAT

FOLDER = Path(__file__).parent

if __name__ == "__main__":
    series = lncens.to_censored(["0.38", "<0.05", ">135", "[0.35-0.4]", None], limit=0.01)
    wells = lncens.read_results(io.BytesIO((FOLDER.parent / "files" / "wells.csv").read_bytes()))
    fits = {
        "sample": lncens.CensoredLognormal(
            lncens.datasets.load_atrazine()["result"], limit_sizes={0.01: 18, 0.05: 6}
        ).fit(),
        "regression": lncens.CensoredLognormal.from_formula("result ~ Well + np.log(Flow)", wells).fit(),
        "boxcox": lncens.CensoredBoxCox(lncens.datasets.load_fluoranthene()["result"]).fit(method="mml"),
    }
    fits["bounded"] = lncens.CensoredLognormal(["<1", "<1", 2], max_gsd=6).fit()
    fits["mixed"] = lncens.CensoredLognormalMixed(["<1", 1.4, 3.2, 5.1, 2.2, 1.6], list("AABBCC")).fit()
    stored = fits | {
        "series": series,
        "value": series[1],
        "params": {name: fit.params.tolist() for name, fit in fits.items()},
        "prediction": float(fits["regression"].predict({"Well": "007", "Flow": 5.0})[0]),
        "interval": fits["sample"].conf_int_mean(method="slrt"),
    }
    with open(FOLDER / f"format_{PICKLE_FORMAT}.pickle", "xb") as file:
        pickle.dump(stored, file, protocol=4)
    series.to_frame("result").to_parquet(FOLDER / f"format_{PICKLE_FORMAT}.parquet")
