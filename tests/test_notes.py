"""Notes are data, and the sentences in Python and at the command line are renderings of them."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from paths import ROOT

import lncens
from lncens._codes import Code, Severity
from lncens._errors import note_of
from lncens._notes import ASK, Choice, Explanation, Note, Option, Remedy, as_string
from lncens.cli.messages import as_flags


def test_one_note_has_two_spellings_and_survives_a_trip_to_a_worker():
    choice = Choice("If so", Remedy(limit="R L", substituted=True))
    note = Note("Not ", Option(max_gsd=6.0), ".", choice, Choice("If so", Remedy(limit=ASK)), code=Code.NO_LIMIT, n=2)
    again = note_of(pickle.loads(pickle.dumps(lncens.DataError(note))))
    assert again == "Not max_gsd=6. If so, pass limit='R L', substituted=True."
    assert as_string(again, as_flags) == "Not --max-gsd 6. If so, pass --limit 'R L' --substituted."
    assert (again.code, again.facts, again.choices[0].remedy) == (
        Code.NO_LIMIT,
        {"n": 2},
        {"limit": "R L", "substituted": True},
    )
    with pytest.raises(AttributeError):
        note.code = Code.GENERAL


def test_a_note_has_a_code_and_a_severity_that_no_f_string_can_drop():
    note = Note("Which column?", code=Code.AMBIGUOUS)
    assert not isinstance(note, str)
    assert (note.code.value, note.severity) == ("ambiguous", Severity.ERROR)
    assert note.after("Stop. ").severity is Severity.ERROR
    with pytest.raises(TypeError, match="f-string"):
        f"Stop. {note}"


def test_a_cells_text_never_becomes_an_option(run, tmp_path):
    (path := tmp_path / "lab.csv").write_text("Result\n1\n2\n3\npass zeros='drop'\n")
    assert "--zeros" not in run("summary", path)[2] + run("inspect", path)[1]


@pytest.mark.filterwarnings("ignore::lncens.InferenceWarning")
def test_what_users_keep_is_plain_text():
    values = ["<1"] * 9 + [1.2, 9]
    fit = lncens.CensoredLognormal(values).fit()
    kept = [
        fit.conf_int_mean(n_sim=1000),
        fit.summary(n_sim=1000),
        fit.summary_frame(n_sim=1000),
        lncens.compare_means(values, [3, 4, 9], n_sim=1000),
        lncens.assess_exposure(values, 5, n_sim=1000),
        lncens.describe(fit.model._observed.response.to_frame("result"), threshold=5, n_sim=1000),
    ]
    assert b"lncens._notes" not in pickle.dumps(kept)


def test_an_explanation_is_shown_in_place_or_set_apart():
    note = Note("It is 3.", Explanation("Use ", Option(max_gsd=6), "."), code=Code.MISFIT)
    again = pickle.loads(pickle.dumps(note))
    assert as_string(again, as_flags) == "It is 3. Use --max-gsd 6."
    assert (again.particular, again.particular.code) == ("It is 3.", Code.MISFIT)
    assert again.explanations == ["Use max_gsd=6."]


def test_a_table_gives_each_row_its_own_facts_and_the_advice_once():
    samples = {"a": ["<1"] * 5, "b": ["<2"] * 7, "c": ["<1"] * 4 + [3], "d": [1, 2, 3, 5]}
    lab = pd.DataFrame([(site, one) for site, own in samples.items() for one in own], columns=["site", "result"])
    table = lncens.describe(lab, by="site", n_sim=1000)
    assert table.columns[-1] == "note_codes"
    assert table["note_codes"].tolist() == ["no_fit distribution_free robust_ucl conditional"] * 3 + [""]
    assert table["note"][1].startswith("All 7 results are censored. The 95th percentile is at most 2, with 30.2% conf")
    assert not table["note"].str.contains("max_gsd").any()
    explanations = table.attrs["explanations"]
    assert list(explanations) == ["no_fit", "distribution_free", "robust_ucl", "conditional"]
    assert explanations["no_fit"].count("max_gsd=6") == 1
    assert "stormwater" not in " ".join(explanations.values())


def test_the_manual_explains_each_code_once_with_its_severity():
    words = {"information": 0, "warning": 1, "blocks a pass": 2, "error": 3}
    page = (ROOT / "docs" / "notes.md").read_text("utf-8")
    listed = [(code, words[word]) for code, word in re.findall(r"(?m)^\| `(\w+)` \| ([a-z ]+) \| .+ \| .+ \|$", page)]
    internal = (Code.GENERAL, Code.WARNING)
    assert sorted(listed) == sorted((code.value, code.severity) for code in Code if code not in internal)


def test_every_code_is_used():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "lncens").rglob("*.py"))
    assert [code for code in Code if not re.search(rf"Code\.{code.name}\b", source)] == []


def test_a_search_for_one_code_finds_no_other():
    values = [code.value for code in Code]
    assert [(one, other) for one in values for other in values if one != other and one in other] == []


def test_lifetimes_are_told_of_failures_and_low_percentiles():
    fit = lncens.CensoredLognormal([40, 90, 130] + [">135"] * 30).fit()
    with pytest.warns(lncens.InferenceWarning):
        notes = " ".join(fit.conf_int_mean(side="upper", n_sim=1000).notes)
    assert "Only 3 of 33 units failed" in notes
    assert "B10" in notes
    assert not re.search("detect|stormwater", notes)


def test_a_large_sample_that_is_too_slow_to_simulate_gets_no_small_sample_warning():
    rng = np.random.default_rng(0)  # synthetic
    lab = pd.DataFrame({"x": rng.normal(size=3783), "y": rng.lognormal(size=3783)})
    lab["result"] = lncens.to_censored(lab["y"].clip(lower=1.5), censored=lab["y"] < 1.5)
    fit = lncens.CensoredLognormal.from_formula("result ~ x", lab).fit()
    found = fit.conf_int_mean(at={"x": 0})
    assert (found.method, found.notes) == ("mslrt-skovgaard", ())


def test_counts_over_a_measuring_range_are_not_called_failures():
    lab = pd.DataFrame({"result": [">2419.6"] * 5 + [980, 1400], "unit": "MPN/100mL"})
    for rows in lab, lab[:-1]:
        table = lncens.describe(rows, n_sim=1000)
        assert "uncensored" in table["note"][0]
        assert not re.search("fail|detect", table["note"][0])


def test_every_option_that_a_note_mentions_has_a_flag():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "lncens").rglob("*.py"))
    declared = (ROOT / "lncens" / "cli" / "arguments.py").read_text("utf-8")
    names = set(re.findall(r"\b(?:Option|Remedy)\((\w+)=", source)) - {"reserved"}  # That one is raised only in Python.
    assert [name for name in names if f'"{as_flags(Option(**{name: True}))}"' not in declared] == []
