"""Notes are data, and the sentences in Python and at the command line are renderings of them."""

import pickle

import pytest

import lncens
from lncens._codes import Code, Severity
from lncens._errors import note_of
from lncens._notes import ASK, Choice, Note, Option, Remedy, as_string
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
