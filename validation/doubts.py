"""How often the reader doubts real records, rightly and wrongly.

Each file is cut from one of the tables that `designs` reads, and is read as `lncens summary` would read it.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from lncens._notes import as_note
from lncens.core.association import association, gehan_scores
from lncens.io.load import InputFile
from lncens.io.remedies import ReadAttempt
from lncens.io.request import Grouping, Request

from .cells import Cell
from .designs import TABLES
from .trial import record_columns, record_figure, subset

_FILES = 300  # of each sort, from each table
_TRIAL_PLACES = 20  # from which a trial run cuts its files
_TRIAL_WHOLE_PLACES = 4  # A place with all its columns is far slower to read than one record.
_TRIAL_FILES = 100  # for each cell. A doubt is a yes or a no, so it takes many files to show that one has changed.
_FEWEST = 8  # results in a record

_BANDS = {2.0: "under 2", 5.0: "2 to 5", np.inf: "over 5"}  # of the ratio of two analytes' medians
_PLACE, _CHANCE = "One place, with all its columns", "One record, with three columns of random labels"
_CLEAN, _STRIPPED = "One record with no nondetect", "One record with its `<` removed"
_POOLED = "Two analytes pooled, with medians {} times apart"
_RANDOM_FLAG = "One record of plain numbers, with a column of random labels"
_FLAG = "One record with a nonsense flag, and 4 or more rows of each kind"
_RARE_FLAG = "The same, with 1 to 3 nondetects or detects"
SORTS = [_PLACE, _CHANCE, _CLEAN, *map(_POOLED.format, _BANDS.values()), _STRIPPED]
FLAG_SORTS = [_FLAG, _RARE_FLAG, _RANDOM_FLAG]
_FLAG_SIZES = range(15, 81)  # results in a record
_FEWEST_OF_A_KIND = 4
_HEADER = "Zorv"
_NONSENSE = [("quib", "narl"), ("x7", "x3"), ("wug", ""), ("5", "8")]  # for a nondetect, and for a detect
# The tables' columns of labels that vary inside a record.
_LABELS = ["season", "type_sampler", "sample_equipment", "sample_event_type", "remark_code", "field_qc_type", "status"]

Files = Iterator[tuple[str, pd.DataFrame]]


def _cells(record: pd.DataFrame) -> pd.Series:
    return record["nondetect"].map({True: "<", False: ""}) + record["value"].astype(str)


def _records(table: pd.DataFrame, by: list[str], rng: np.random.Generator) -> list[pd.DataFrame]:
    records = [rows for _, rows in table[table["value"] > 0].groupby(by) if len(rows) >= _FEWEST]
    return [records[k] for k in rng.permutation(len(records))]


def _places(table: pd.DataFrame, by: list[str], rng: np.random.Generator) -> Files:
    for _, rows in table.groupby(by[0]):
        yield _PLACE, rows


def _chance_labels(table: pd.DataFrame, by: list[str], rng: np.random.Generator) -> Files:
    for record in [one for one in _records(table, by, rng) if one["nondetect"].any()][:_FILES]:
        labels = {f"x{k}": rng.choice(["pear", "plum", "fig", "lime"][:k], len(record)) for k in (2, 3, 4)}
        yield _CHANCE, pd.DataFrame({"Result": _cells(record), **labels})


def _two_analytes(table: pd.DataFrame, by: list[str], rng: np.random.Generator) -> Files:
    """Under a header and labels that no list of names knows."""
    waiting: dict[object, pd.DataFrame] = {}
    count = 0
    for record in _records(table, by, rng):
        if record["nondetect"].mean() >= 0.5:
            continue
        other = waiting.pop(record[by[0]].iloc[0], None)
        if other is None:
            waiting[record[by[0]].iloc[0]] = record
            continue
        ratio = np.exp(abs(np.log(record["value"].median() / other["value"].median())))
        band = next(words for most, words in _BANDS.items() if ratio < most)
        frames = [
            pd.DataFrame({"Aine": name, "Result": _cells(one)}) for name, one in (("xa1", record), ("xa2", other))
        ]
        yield _POOLED.format(band), pd.concat(frames)
        count += 1
        if count == _FILES:
            return


def _bare_numbers(table: pd.DataFrame, by: list[str], rng: np.random.Generator) -> Files:
    records = _records(table, by, rng)
    clean = [one for one in records if not one["nondetect"].any()]
    stripped = [one for one in records if 4 <= one["nondetect"].sum() <= len(one) - 2]
    for sort, chosen in ((_CLEAN, clean), (_STRIPPED, stripped)):
        yield from ((sort, pd.DataFrame({"Result": one["value"]})) for one in chosen[:_FILES])


def _nonsense_flags(table: pd.DataFrame, by: list[str], rng: np.random.Generator) -> Files:
    """The flag's header and labels mean nothing. Random labels go on records with and without nondetects."""
    records = [one for one in _records(table, by, rng) if len(one) in _FLAG_SIZES]
    rarer = [min(one["nondetect"].sum(), (~one["nondetect"]).sum()) for one in records]
    common = [one for one, count in zip(records, rarer) if count >= _FEWEST_OF_A_KIND]
    rare = [one for one, count in zip(records, rarer) if 0 < count < _FEWEST_OF_A_KIND]
    for k in range(_FILES):
        for sort, chosen in ((_FLAG, common), (_RARE_FLAG, rare), (_RANDOM_FLAG, records)):
            if k >= len(chosen):
                continue
            record = chosen[k]
            labels = np.where(record["nondetect"], *_NONSENSE[k % len(_NONSENSE)])
            if sort == _RANDOM_FLAG:
                labels = rng.choice(["quib", "narl", "wug", ""][: 2 + k % 3], len(record))
            yield sort, pd.DataFrame({"Result": record["value"], _HEADER: labels})


def _doubts(frame: pd.DataFrame, options: dict[str, str]) -> set[str]:
    """Return the kinds of doubt that a file raises."""
    attempt = ReadAttempt.at(InputFile(frame), Request.of(options, grouping=Grouping.WITH_ANALYTES))
    notes = attempt.lab.warnings if attempt.lab else [attempt.error or ""]
    return {as_note(note).code.value for note in notes}


def _study(folder: str, name: str, files: Callable[..., Files], seed: int) -> pd.DataFrame:
    table, by = TABLES[name][0](Path(folder))
    table = table[table[by[0]].isin(subset(table[by[0]].unique(), trial=_TRIAL_PLACES))]
    trial_files = _TRIAL_WHOLE_PLACES if files is _places else _TRIAL_FILES
    sorts, frames = zip(*subset(list(files(table, by, np.random.default_rng(seed))), trial_files))
    record_figure("most files of a sort", _FILES)
    made = ["nondetect", *(["value"] if name != "stormwater" else [])]
    options = {"blanks": "censor"} if name == "ambient wells" and files is _places else {}
    found = Parallel()(delayed(_doubts)(frame.drop(columns=made, errors="ignore"), options) for frame in frames)
    rows = pd.DataFrame({"table": name, "sort": sorts, "doubts": [" ".join(sorted(kinds)) for kinds in found]})
    record_columns(rows, ["doubts"])
    return rows.value_counts(sort=False).reset_index(name="files")


def doubts(folder: str) -> Iterator[Cell]:
    for name in TABLES:
        for files in (_places, _chance_labels, _two_analytes, _bare_numbers, _nonsense_flags):
            yield f"{name}: {files.__name__.strip('_')}", partial(_study, folder, name, files)


def _scores(folder: str, name: str, seed: int) -> pd.DataFrame:
    """The share that the places explain inside each analyte, and each column of labels inside each record."""
    table, by = TABLES[name][0](Path(folder))
    table = table[table["value"] > 0]
    low, high = table["value"].where(~table["nondetect"], 0).to_numpy(), table["value"].to_numpy()

    def share(groups: list[str], column: str) -> float:
        codes, cells = (table.groupby(keys, dropna=False).ngroup().to_numpy() for keys in (groups, [*groups, column]))
        return association(gehan_scores(low, high, codes), codes, cells).share

    rows = [{"column": by[0], "inside": "analytes", "share": share(by[1:], by[0])}]
    labels = [column for column in _LABELS if column in table]
    return pd.DataFrame(rows + [{"column": one, "inside": "records", "share": share(by, one)} for one in labels])


def scores(folder: str) -> Iterator[Cell]:
    for name in TABLES:
        yield name, partial(_scores, folder, name)
