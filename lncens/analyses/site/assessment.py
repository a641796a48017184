"""From a table of soil or sediment results to a risk assessment's screening and EPCs."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, Unpack

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._docs import shared
from ..._errors import DataWarning, warn
from ..._notes import Note, with_code
from ..._typing import Array, By, Duplicates, Names, Seed
from ...data.analyte_identity import plain_name
from ...data.groups import group_rows, label_text, labels_of, names_in
from ...data.parse import CensoringKeywords, check_keywords
from ...data.pooling import analytes_of
from ...data.results_table import ResultsTable
from ...data.rows import column_of
from ...io import headers, names
from ..pipeline.account import Group
from ..pipeline.columns import Columns
from ..pipeline.jobs import Jobs
from ..pipeline.lab_remarks import partial_totals, qualifiers_of
from ..pipeline.public import grouped, tabulated
from ..pipeline.run import run
from ..pipeline.samples import SampleKeys
from ..pipeline.spec import Spec, TaskPlan
from ..pipeline.split import GroupedTable
from ..pipeline.standards_list import Given
from .background import OF_THE_ANALYTE, BackgroundComparison, BackgroundRows, SoilBackground, examined, without_a_match
from .duplicate_doubts import on_guessed_samples
from .duplicates import on_combined, with_duplicates_combined
from .findings import COLUMNS, RiskFindings
from .row import IS_PARTIAL, LOCATION, QUALIFIER, RiskRow, RiskTask, assess_group
from .settings import RiskSettings
from .standards import with_standards

_IS_BACKGROUND = "(is background)"  # a further key, which keeps the background's rows apart from the site's


@shared
@tabulated
def assess_site(
    data: pd.DataFrame,
    value: Hashable = "result",
    *,
    by: By,
    standards: Given | None = None,
    location: Hashable | None = None,
    background: Mapping[Hashable, object] | None = None,
    duplicates: Duplicates | None = None,
    ucl: Literal["robust", "lognormal", "conventional"] = "robust",
    cap_at_max: bool = False,
    sample: Names = None,
    alpha: float = 0.05,
    n_sim: int = 10_000,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **censoring_keywords: Unpack[CensoringKeywords],
) -> RiskFindings:
    """Screen each analyte in each exposure unit, and give its exposure point concentration (EPC).

    Parameters
    ----------
    {data, value}
    by : str, Series, pd.Grouper or a list of them
        The exposure units and the analytes, as in `describe`.
    standards : dict, DataFrame or path, optional
        The screening levels, as in `assess_standards`. Where the data and the table both have a column of CAS numbers,
        those decide which standard is an analyte's. Otherwise the names must be the same.
    location : str, optional
        The column of sampling locations.
    background : dict, optional
        The rows that are background, as in ``{"Area": "Reference"}``. They get no rows of their own in the table.
    duplicates : {"max", "mean"}, optional
        Combine field duplicates, by keeping the higher or by averaging. Either way, a detect is kept in preference to a
        nondetect, and of two nondetects the lower limit is kept. By default every row counts as a result.
    ucl : {"robust", "lognormal", "conventional"}
        The upper confidence limit of the mean that serves as the EPC. If a group has none, the robust one serves.
    cap_at_max : bool
        Use the largest detect as the EPC wherever the limit is over it.
    sample : str or list of str, optional
        The columns whose labels a field duplicate shares with its parent. By default they are `location` and any
        columns of depths, sampling dates or rounds.
    alpha : float
        One minus the confidence level of the limits of the mean. The background's limit is always 95/95.
    {n_sim, rng, n_jobs, progress, censoring_keywords}

    Returns
    -------
    DataFrame
        A row for each group, in the order of the data. `screening` is "retain", "below", "limits too high" or
        "no standard". `epc` is the EPC, and `epc_basis` says in words what it is. The manual's page on soil and
        sediment lists the other columns. `attrs["no_standard"]` and `attrs["unmatched_standards"]` name what is in
        the data alone, or in the list of standards alone.

    Examples
    --------
    >>> lab = pd.DataFrame({"analyte": "Lead", "result": [120, 95, 410, "<5", 230, 66]})
    >>> row = lncens.assess_site(lab, by="analyte", standards={"Lead": 200}).iloc[0]
    >>> print(f"{row.screening}: EPC {row.epc:.0f} ({row.epc_basis})")
    retain: EPC 503 (robust UCL)
    """
    check_keywords(censoring_keywords, "assess_site")
    settings = RiskSettings.checked(
        standards=standards,
        location=location,
        background=background,
        duplicates=duplicates,
        sample=sample,
        ucl=ucl,
        cap_at_max=cap_at_max,
        alpha=alpha,
        n_sim=n_sim,
        rng=rng,
        decimal=censoring_keywords.get("decimal"),
    )
    lab, columns = grouped(data, by, Columns(value=value, keywords=censoring_keywords))
    return site_assessment(lab, columns, settings, Jobs(n_jobs, progress))


def site_assessment(lab: ResultsTable, columns: Columns, settings: RiskSettings, jobs: Jobs) -> RiskFindings:
    """Assess a table that has been read. `assess_site` and the command share this."""
    frame = lab.frame
    settings = settings.as_spelt_in(frame)
    columns = settings.required_columns(columns)
    by = names_in(columns.by)
    for name in by:
        column_of(frame, name, "by")
    samples = SampleKeys.of(frame, settings.location, settings.sample)
    carried = {QUALIFIER: qualifiers_of(lab, columns.value, columns.named_by_keywords)}
    carried[IS_PARTIAL] = partial_totals(frame)
    if settings.location is not None:
        carried[LOCATION] = frame[settings.location].map(label_text).to_numpy(dtype=object)
    picked = None
    if settings.background is not None:
        picked = BackgroundRows.of(frame, by, settings.background)
        lab = lab.doubting(*picked.doubts(frame, by))
        lab = replace(lab, frame=picked.pooled(frame, by).assign(**{_IS_BACKGROUND: picked.mask}))
        columns = replace(columns, by=[_IS_BACKGROUND, *by])
    plan = partial(_plan, settings=settings, samples=samples, picked=picked, jobs=jobs)
    found = run(lab, Spec(columns, plan, reserved=COLUMNS, carried=carried), jobs)
    lab.strictness.issue(Note(warning, code=Code.STANDARDS) for warning in found.standards_warnings)
    warn(with_code(found.on_duplicates, Code.DUPLICATES), DataWarning)
    return found


def in_order_of_the_data(keys: pd.DataFrame, frame: pd.DataFrame) -> Array:
    """Return the order of the groups that puts each column's labels in the order of their first rows."""
    ranks = [
        pd.factorize(pd.concat([frame[name], keys[name]]), use_na_sentinel=False)[0][len(frame) :] for name in keys
    ]
    return np.lexsort(ranks[::-1]) if ranks else np.arange(len(keys))


def _plan(
    split: GroupedTable, settings: RiskSettings, samples: SampleKeys | None, picked: BackgroundRows | None, jobs: Jobs
) -> TaskPlan[RiskFindings]:
    """Combine the duplicates, settle the standards and the backgrounds, and make a task for each group."""
    order = in_order_of_the_data(split.keys, split.lab.frame)
    keys = split.keys.iloc[order].reset_index(drop=True)
    is_background = keys.pop(_IS_BACKGROUND).to_numpy() if picked else np.zeros(len(keys), dtype=bool)
    groups = [split.groups[k] for k in order]
    site_keys = keys[~is_background].reset_index(drop=True)
    site_groups = [groups[k] for k in np.flatnonzero(~is_background)]
    units = _unit_columns(site_keys, site_groups)
    standards = with_standards(site_groups, settings.listing, split.lab, site_keys, units)
    combine = partial(with_duplicates_combined, keys=samples, rule=settings.duplicates)

    backgrounds: list[SoilBackground] = []
    own: Sequence[SoilBackground | BackgroundComparison] = [BackgroundComparison()] * len(site_keys)
    if picked:
        codes = group_rows(keys, picked.matched)[1]
        labels = labels_of(keys[picked.matched])
        for k in np.flatnonzero(is_background):
            group, notes = combine(groups[k])
            backgrounds.append(SoilBackground(group=group, notes=[*notes], label=labels[k]))
        backgrounds = jobs.map(examined, backgrounds, settings, "background")
        by_code = dict(zip(codes[is_background], backgrounds))
        own = [by_code.get(code) or without_a_match(picked.matched) for code in codes[~is_background]]

    tasks = []
    for uncombined, background in zip(standards.groups, own):
        group, notes = combine(uncombined)
        tasks.append(RiskTask(group, uncombined.results, [*notes], background))

    def collect(rows: list[RiskRow]) -> RiskFindings:
        every = [row.group for row in (*rows, *backgrounds)]
        rule = settings.duplicates
        lab = split.lab
        if samples and not settings.sample:
            lab = lab.doubting(*on_guessed_samples(every, samples, lab.frame))
        return RiskFindings(
            keys=site_keys,
            rows=rows,
            rows_in=split.rows,
            lab=lab,
            settings=settings,
            backgrounds=backgrounds,
            unit_columns=units,
            unlisted=standards.unlisted,
            unmatched=standards.unmatched,
            unapplied=standards.unapplied,
            on_duplicates=[on_combined(every, samples, rule)] if samples and rule else [],
        )

    return TaskPlan(tasks, partial(assess_group, settings=settings), collect)


def _unit_columns(keys: pd.DataFrame, groups: Sequence[Group]) -> list[Hashable]:
    """Return the keys that name exposure units, and not analytes. The page has a section for each such unit.

    The analyte's key is known by its header or by the reader's labels. Failing those, it is the one with most labels.
    """
    read = [set(map(plain_name, analytes_of(group.results))) for group in groups]
    is_read = {name: any(plain_name(label) in own for label, own in zip(keys[name], read)) for name in keys}
    analytes = [name for name in keys if is_read[name] or headers.is_like(name, f"{names.ANALYTE}|{names.CAS}")]
    analytes = analytes or sorted(keys, key=lambda name: keys[name].nunique())[-1:]
    return [name for name in keys if name not in analytes and not headers.is_like(name, OF_THE_ANALYTE)]
