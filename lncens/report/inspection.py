"""An account of how a file would be read, and of the options that would settle its doubts."""

import textwrap
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._errors import DataError, note_of
from .._notes import Choice, Message, Note, Option, Remedy, Spelling, as_note, as_string, as_warning
from ..data.groups import group_rows, names_in
from ..data.results_table import ResultsTable
from ..data.rows import quote_first_few
from ..data.units import conflicting_units, conversion
from ..io.columns import PREVIEW_ROWS, text
from ..io.headers import like
from ..io.load import InputFile
from ..io.reading import Reading
from ..io.remedies import ReadAttempt, read_with_remedies
from ..io.request import Request
from ..models.lognormal import CensoredLognormal
from ..models.tables import Table

_WIDTH = 100
_MOST_LINES = 40
_MOST_STEPS = 2  # further errors that one command is made to settle
_PLACES = r"(monitoring|sys)?(site|well|station|location|loc)(id|identifier|name|code|no)?"


class Inspection(NamedTuple):
    """One attempt to read a file, with the options that an analysis of it would need."""

    asked: Request
    needs: Remedy
    attempt: ReadAttempt
    reading: Reading
    file: InputFile

    @classmethod
    def of(cls, file: InputFile, asked: Request) -> "Inspection":
        needs = _suggested_options(file, asked)
        attempt = read_with_remedies(file, asked.following(needs))
        if attempt.reading is None:
            raise DataError(attempt.error)
        return cls(asked, needs, attempt, attempt.reading, file)

    @property
    def source(self) -> ResultsTable:
        """What a page records of the file."""
        origin = self.reading.origin
        return ResultsTable(self.reading.frame, path=origin.path, sha256=origin.sha256)

    def account(self, options: Mapping[str, object], command: Spelling, spelling: Spelling) -> str:
        """Return the text. `options` are the user's, and `command` writes the whole line that uses some options."""
        reading = self.reading
        lab = self.attempt.lab
        error = self.attempt.error
        doubts = [as_note(doubt) for doubt in (lab.warnings if lab else filter(None, [error]))]
        lines = [f"Layout: {reading.format.name}", "", *_roles(reading, doubts)]
        if lab is None or error:
            notes: list[Message] = [*reading.selected.counts, Note("Cannot be read yet: ", error or "")]
            notes += [as_warning(doubt) for doubt in doubts if lab and doubt.name != as_note(error or "").name]
        else:
            lines += ["", _counts(lab.frame)]
            notes = [*lab.notes[1:], *lab.pooled, *map(as_warning, doubts)]
        wrap = textwrap.TextWrapper(_WIDTH, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False)
        lines += ["", *(wrap.fill(as_string(note, spelling)) for note in notes), ""]
        options = {**options, **self.needs, "by": [*reading.by, *reading.analyte_groups]}
        return "\n".join([*lines, *self._commands(command, options, doubts)])

    def _commands(self, write: Spelling, options: Mapping[str, object], doubts: list[Note]) -> Iterator[str]:
        """Yield a command for each way to settle the most serious doubt that has a remedy. Cell text is quoted."""

        def command(remedy: Mapping[str, object]) -> str:
            given = {name: option for name, option in {**options, **remedy}.items() if option != []}
            if "by" in remedy:  # The analytes' columns are among the options, and not in the remedy.
                given["by"] = list(dict.fromkeys([*names_in(options["by"]), *names_in(remedy["by"])]))
            return write(Option(**given))

        error = self.attempt.error
        first = error or next((doubt for doubt in doubts if doubt.choices), None)
        if first is None:
            obstacle = _obstacle(self.attempt)
            opening = "To analyse it, with those warnings:" if doubts else "To analyse it:"
            yield from [_no_command(obstacle)] if obstacle else [opening, command({})]
            return
        # A column may be doubted both as a flag and as the analyte, and then each reading needs its command.
        settled = [first, *(doubt for doubt in doubts if not error and doubt is not first and doubt.name == first.name)]
        choices = {repr(choice.remedy): choice for doubt in settled for choice in doubt.choices}.values()
        outcomes = [one for choice in choices for one in self._followed(choice, _MOST_STEPS)]
        working = [one for one in outcomes if isinstance(one, Choice)]
        if not working:
            yield _no_command(next((one for one in outcomes if isinstance(one, Note)), ""))
        elif len(doubts) > len(settled):
            yield "The commands below settle one doubt. Running one will raise the other doubts again."
        for choice in working:
            yield from (textwrap.fill(f"{choice.when}{choice.more}:", _WIDTH), command(choice.remedy))

    def _followed(self, choice: Choice, steps: int) -> list[Choice | Note]:
        """Return the choice if its command would run, or else the choices that go on from it, or else the obstacle."""
        if not choice.remedy.is_complete:
            return [choice]
        request = self.asked.following(self.needs).following(choice.remedy)
        attempt = read_with_remedies(self.file, request) if choice.changes_the_reading else self.attempt
        obstacle = _obstacle(attempt)
        if obstacle is None:
            return [choice]
        further = [
            Choice(
                f"{choice.when}, and {one.when[0].lower()}{one.when[1:]}",
                Remedy(**{**choice.remedy, **one.remedy}),
                one.more,
            )
            for one in (obstacle.cures if steps else [])
        ]
        return [one for longer in further for one in self._followed(longer, steps - 1)] or [obstacle]

    def issue_if_strict(self) -> None:
        if self.asked.strict:
            self.asked.strictness.issue(self.attempt.finished()[1].warnings)


def _suggested_options(file: InputFile, request: Request) -> Remedy:
    """Return the options that a summary of this file would need: grouping by place, and one unit to a group."""
    try:
        reading = Reading.of(file, request)
    except DataError:  # It is raised again, with its remedies tried.
        return Remedy()
    frame = reading.frame
    needs = dict[str, object]()
    places = [name for name in like(frame.columns, _PLACES)[:1] if 1 < frame[name].nunique() <= len(frame) / 3]
    if places and not request.by:
        needs["by"] = places
    units = [] if reading.marked.unit is None else [unit for unit in reading.marked.unit.unique() if unit]
    if not request.unit and conflicting_units(units):
        if not any(np.isnan(conversion(unit, units[0])) for unit in units):
            needs["unit"] = units[0]
        elif reading.format.unit in frame and _mixes_units(reading):
            needs["by"] = [*names_in(needs.get("by")), reading.format.unit]
    return Remedy(**needs)


def _mixes_units(reading: Reading) -> bool:
    units = pd.Series(reading.marked.unit).groupby(reading.samples).unique()
    return any(conflicting_units(filter(None, own)) for own in units)


def _roles(reading: Reading, doubts: list[Note]) -> Iterator[str]:
    table = reading.table
    roles = reading.format.roles
    doubted = {doubt.facts.get("column") for doubt in doubts}
    given = {
        option for option in (reading.request.value, *reading.request.censoring.values()) if isinstance(option, str)
    }
    rows = []
    unused = []
    for name in (name for name in table.frame.columns if name in roles or name not in table.working):
        if name in roles:
            usual = f"in the {reading.format.name} format" if reading.format.export else "by its place and content"
            role = roles[name]
            why = "by your option" if name in given else table.clues.get(name, usual)
        elif name in table.indexes:
            role = "row number"
            why = "counts up"
        elif name in doubted:
            role = "in doubt"
            why = "see the warning"
        else:
            unused.append(name)
            continue
        entries = [entry for entry in text(table.frame[name].iloc[:PREVIEW_ROWS]).unique() if entry]
        rows.append((name[:45], role, f"{why}: {quote_first_few(entries, 3) or 'empty'}"))
    widths = [max(len(row[j]) for row in [("Column", "Role"), *rows]) + 2 for j in (0, 1)]
    yield "Column".ljust(widths[0]) + "Role".ljust(widths[1]) + "Evidence"
    for name, role, evidence in rows:
        opening = name.ljust(widths[0]) + role.ljust(widths[1])
        yield textwrap.fill(evidence, _WIDTH, initial_indent=opening, subsequent_indent=" " * sum(widths))
    if unused:
        yield textwrap.fill(
            f"No role in reading: {quote_first_few(unused, _MOST_LINES)}.", _WIDTH, subsequent_indent="  "
        )


def _counts(frame: pd.DataFrame) -> str:
    results = frame["result"].array
    codes, labels = pd.factorize(results._all_labels(), use_na_sentinel=False)
    rows = []
    for k in np.argsort(-np.bincount(codes), kind="stable")[:_MOST_LINES]:
        part = results[codes == k]
        ends = Counter(map(str, part[part.is_censored][:100_000]))
        limits = ", ".join(f"{cell} ({count:,})" for cell, count in ends.most_common(1))
        if len(ends) > 1:
            limits += f" and {len(ends) - 1:,} more"
        analyte, unit = labels[k] if isinstance(labels[k], tuple) else ("", "")
        counts = (len(part) - part.isna().sum(), part.is_censored.sum(), part.isna().sum())
        rows.append([analyte[:30] or "All results", unit, *(f"{count:,}" for count in counts), limits])
    more = f"\n... and {len(labels) - _MOST_LINES:,} more." if len(labels) > _MOST_LINES else ""
    return Table(rows, ["Analyte", "unit", "results", "censored", "missing", "censored at"]).as_text() + more


def _obstacle(attempt: ReadAttempt) -> Note | None:
    """Return why a summary of this reading would fail, if it would. With groups, a failure affects only its own row."""
    if attempt.error:
        return attempt.error
    reading, lab = attempt.finished()
    try:
        if len(group_rows(lab.frame, [*reading.by, *reading.analyte_groups])[0]) == 1:
            with warnings.catch_warnings(action="ignore"):
                CensoredLognormal(lab.frame["result"].dropna()).fit()
    except DataError as error:
        return note_of(error)
    return None


def _no_command(obstacle: Message) -> str:
    why = "No option can settle that problem, so there is no command to offer."
    if obstacle:
        why = f"A summary would fail, so there is no command to offer. {as_note(obstacle).particular.offering()!s}"
    return textwrap.fill(
        f"{why} Correct the file, then inspect it again.",
        _WIDTH,
    )
