"""Checks that each row is one worker's average over eight hours, as an OEL assumes, from the table's other columns."""

import re
from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._notes import Explanation, Note, Remedy, pluralize
from ..._typing import Array
from ...data.groups import label_text
from ...io import headers, names
from ..pipeline.account import ROW, Group
from ..pipeline.lab_remarks import rows_remarked
from ..pipeline.split import GroupedTable

_LONGEST = 8.5  # hours: the reference period of eight, and a break
_SHORTEST = 2.0  # hours. A shorter sample is of a task, and is seldom taken to stand for a whole shift.
_MOST_HOURS = 14  # A larger number with no unit is of minutes, as the 15 of a short-term sample is.
_HOURS_IN = {r"h(?:ou)?rs?|h": 1.0, r"min(?:ute)?s?|m": 1 / 60, r"sec(?:ond)?s?|s": 1 / 3600}
_MINUTES_IN_A_DAY = 1440
_ALWAYS_A_LENGTH = r".*(duration|dauer|duree|length|elapsed|(run|exposure|total|sampling)time).*"
_CLOCK = re.compile(r"(?:.*[ t])?(\d{1,2}):(\d\d)(?::\d\d)? ?([ap]m)?")
_TIME_OF_DAY = r"\d{1,2}(?:[:.]\d\d(?: ?[ap]m)?| ?[ap]m)"
_SPAN = re.compile(rf"({_TIME_OF_DAY}) ?(?:-|–|to) ?({_TIME_OF_DAY})")
_IN_YEARS = re.compile(r"(?i)\b(years?|yrs?|months?|weeks?|days)\b")  # as a length of service is
_FLOW = re.compile(r"(?i)flow.*\b(l/min|lpm)\b")
_VOLUME = re.compile(r"(?i)vol.*\b(l|lit(re|er)s)\b(?!/)")
_NO_PERSONAL_SAMPLE = re.compile(
    r"(?i)(?<!no )\b(break-?through|overload(ed)?|void(ed)?|pump (fail|fault|stopp)\w*)\b|^(area|static)( sample)?$"
)
_PER_SAMPLE = re.compile(r"(?i)[munµμ]?g( ?(/|per) ?(sample|filter|tube|cassette|badge))?")
_NUMBER = r"\d+(?:\.\d+)?"
_REPEATS = "repeated shifts"  # the name of that doubt
_SHORT_SAMPLES = "short samples"
_MASSES = "masses"


def with_shifts_examined(split: GroupedTable) -> list[Group]:
    """Return the groups, with a doubt on each whose rows are not all whole, separate shifts of about eight hours."""
    durations = dict(_durations(split.lab.frame))
    is_control = np.array([headers.is_like(worker, names.CONTROL) for worker in split.places], dtype=bool)
    remarked = dict(rows_remarked(split.lab.frame, _NO_PERSONAL_SAMPLE))
    groups = []
    for group in split.groups:
        doubts = [
            doubt for name, hours in durations.items() for doubt in _duration_doubts(name, hours[group.column(ROW)])
        ]
        doubts += _mass_doubts(group)
        doubts += [doubt for name, rows in remarked.items() for doubt in _remark_doubts(split, group, name, rows)]
        if len(split.places):
            doubts += [*_repeat_doubts(group), *_control_doubts(group, is_control, split.places.name)]
        groups.append(group.doubting(doubts, split.lab.strictness))
    return groups


def _durations(frame: pd.DataFrame) -> Iterator[tuple[Hashable, Array]]:
    """Yield the hours that each column of durations gives, those from a start to an end, and volume over flow."""
    for name, column in frame.items():
        if column.dtype.kind == "m":
            yield name, column.dt.total_seconds().to_numpy() / 3600
        elif (
            headers.is_like(name, names.DURATION)
            and column.dtype.name != "censored"
            and not _IN_YEARS.search(str(name))
        ):
            yield name, _hours(name, [label_text(cell).lower() for cell in column])
    starts, ends = (headers.like(frame.columns, pattern) for pattern in (names.START, names.END))
    if starts and ends:
        times = zip(map(label_text, frame[starts[0]]), map(label_text, frame[ends[0]]))
        yield ends[0], np.array([_between(*pair) for pair in times])
    flows = [name for name in frame if _FLOW.search(str(name))]
    volumes = [name for name in frame if _VOLUME.search(str(name))]
    if flows and volumes:
        flow, volume = (pd.to_numeric(frame[own[0]], errors="coerce").astype(float) for own in (flows, volumes))
        yield volumes[0], (volume / flow.where(flow > 0) / 60).to_numpy()


def _hours(name: Hashable, cells: list[str]) -> Array:
    """Read a column of durations as hours, with NaN for a cell that is not one."""
    words = re.findall("[a-z]+", re.sub("([a-z])([A-Z])", r"\1 \2", str(name)).lower())
    in_header = next((size for unit, size in _HOURS_IN.items() for word in words if re.fullmatch(unit, word)), None)
    spelt_out = np.array([_spelt_out(cell) for cell in cells])
    numbers = np.array(
        [float(cell) if re.fullmatch(_NUMBER, cell) else np.nan for cell in (one.replace(",", ".") for one in cells)]
    )
    # With no unit, "Shift" is a shift's number. "Time" is the time of day, unless it holds a number such as 690.
    is_no_clock = (
        headers.is_like(name, ".*time")
        and (numbers[numbers > 100] % 100 >= 60).any()
        and not (numbers > _MINUTES_IN_A_DAY).any()
    )
    if in_header is None and not is_no_clock and not headers.is_like(name, _ALWAYS_A_LENGTH):
        return spelt_out
    size = in_header or (1 / 60 if np.nan_to_num(numbers).max() > _MOST_HOURS else 1.0)
    return np.fmax(np.fmax(spelt_out, numbers * size), [_clock(cell) for cell in cells])


def _spelt_out(cell: str) -> float:
    """Read "12-hour", "480 min", "11h 45m" or "06:00-18:00" as hours."""
    if span := _SPAN.fullmatch(cell):
        return _between(*span.groups())
    parts = [
        float(number) * size
        for unit, size in _HOURS_IN.items()
        for number in re.findall(rf"({_NUMBER})[ -]?(?:{unit})(?![a-z])", cell)
    ]
    return sum(parts) if parts else np.nan


def _between(start: str, end: str) -> float:
    """Return the hours between two times of day, which may be written 06:00, 6.00 or 600."""
    first, last = (_clock(_with_colon(cell.lower())) for cell in (start, end))
    hours = (last - first) % 24
    # With no am or pm, 7:00 to 3:00 is eight hours and not twenty. An end such as 00:30 or 01:00 is a 24-hour time.
    is_end_ambiguous = not end.lower().endswith("m") and not end.startswith("0") and last >= 1
    is_twelve_hour_clock = is_end_ambiguous and max(first, last) < 13 and hours > _MOST_HOURS
    return hours - 12 if is_twelve_hour_clock else hours


def _with_colon(cell: str) -> str:
    """Rewrite a time such as 600 or 6.00 as 6:00."""
    packed = re.fullmatch(r"(\d{1,2})(\d\d)", cell)
    dotted = re.fullmatch(r"(\d{1,2})(?:\.(\d\d?))?( ?[ap]m)?", cell)
    if packed:
        return f"{packed[1]}:{packed[2]}"
    return f"{dotted[1]}:{dotted[2] or '':0<2}{dotted[3] or ''}" if dotted and int(dotted[1]) <= 24 else cell


def _clock(cell: str) -> float:
    """Read "18:30" or "6:30 pm" as hours."""
    match = _CLOCK.fullmatch(cell)
    if match is None or int(match[1]) > 24:
        return np.nan
    hour = int(match[1]) % 12 + 12 * (match[3] == "pm") if match[3] else int(match[1])
    return hour + int(match[2]) / 60


def _accepting(when: str, name: Hashable) -> Note:
    """Return the sentence that says when and how to accept a doubt."""
    return Note(Explanation(f"{when}, read the file with ", Remedy(accept=str(name)), "."))


def _duration_doubts(name: Hashable, hours: Array) -> list[Note]:
    """Doubt samples that are much longer or shorter than a shift of eight hours."""
    long = hours > _LONGEST
    if long.any():
        text = (
            f"No pass can be given, as {name!r} shows {pluralize(int(long.sum()), 'sample')} of up to "
            f"{hours[long].max():.3g} hours."
        )
        advice = Explanation(
            "An OEL is for a shift of eight hours. For a longer one, multiply each result by its hours over eight, or "
            "adjust the OEL."
        )
        accepting = _accepting("If the results or the OEL are already adjusted", name)
        return [Note(text, advice, accepting, code=Code.SHIFTS, column=name)]
    if (hours < _SHORTEST).any():
        assumed = f"{name!r} shows samples of under {_SHORTEST:g} hours, which were taken to cover the OEL's period."
        # This has a name of its own, so that accepting it does not accept another group's long shifts.
        accepting = _accepting("If short samples cover the OEL's period, as for a short-term limit", _SHORT_SAMPLES)
        return [Note(assumed, accepting, code=Code.ASSUMED, name=_SHORT_SAMPLES)]
    return []


def _remark_doubts(split: GroupedTable, group: Group, name: Hashable, remarked: Array) -> list[Note]:
    """Doubt samples that a remark marks as void, faulty or not personal."""
    own = group.column(ROW)
    if not remarked[own].any():
        return []
    rows = np.zeros(len(remarked), dtype=bool)
    rows[own] = remarked[own]
    text = (
        f"No pass can be given, as {name!r} shows that {split.lab.rows.name(rows, split.lab.frame[name])} may "
        "understate a worker's exposure."
    )
    advice = Explanation("Exclude any sample that is void, or was not worn by a worker.")
    return [Note(text, advice, _accepting("If those samples are valid", name), code=Code.SHIFTS, column=name)]


def _mass_doubts(group: Group) -> list[Note]:
    """Doubt results that are masses.

    Labs report the mass collected, and leave the hygienist to divide by the volume of air.
    """
    if not _PER_SAMPLE.fullmatch(group.unit):
        return []
    text = f"No pass can be given, as the results are in {group.unit}, a mass and not a concentration."
    advice = Explanation("To turn a mass into a concentration, divide it by the volume of air that was sampled.")
    return [Note(text, advice, _accepting("If the limit is for that mass", _MASSES), code=Code.SHIFTS, name=_MASSES)]


def _repeat_doubts(group: Group) -> list[Note]:
    """Doubt several samples from one worker on one day, which are parts of one shift."""
    if not group.date_readings:
        return []
    dates = pd.DatetimeIndex(group.date_readings[0])
    shifts = pd.DataFrame({"worker": group.column("place"), "day": dates.normalize()}).dropna()
    gives_only_months = (dates.dropna().day == 1).all() and (dates.nunique() > 1 or (dates.month == 1).all())
    if gives_only_months or not shifts.duplicated().any():
        return []
    count = shifts.duplicated(keep=False).sum()
    text = f"No pass can be given, as {count:,} results share their worker and their day with another."
    advice = Explanation(
        "Samples from one worker on one day are parts of one shift, and not separate shifts. Combine them into one "
        "time-weighted average."
    )
    accepting = _accepting("If they are separate, as short-term samples are", _REPEATS)
    return [Note(text, advice, accepting, code=Code.SHIFTS, name=_REPEATS)]


def _control_doubts(group: Group, is_control: Array, column: Hashable) -> list[Note]:
    """Doubt rows whose worker is named as a blank or a spike."""
    count = int(np.isin(group.column("place"), np.flatnonzero(is_control)).sum())
    name = f"controls in {column}"
    fault = (
        f"No pass can be given, as {column!r} labels {pluralize(count, 'row')} here as blanks or spikes. Exclude them."
    )
    return [Note(fault, _accepting("If they are workers", name), code=Code.SHIFTS, name=name)] if count else []
