"""`ccqtrace info`: what a file holds."""

from collections.abc import Sequence
from typing import Any

import click

from .._values import format_duration
from .._values.durations import DAY
from .options import Command, Options, files_argument, reading_options
from .output import show_time, write_text


@click.command(cls=Command)
@files_argument
@reading_options
def command(files: Sequence[str], reading: Options) -> None:
    """Say how each FILE is read, and what they hold: rows, bad rows, people, times and the sampling step.

    \b
    Examples:
      ccqtrace info badges.csv
      ccqtrace info export.xlsx --column a=Badge --column b=Seen --rejects bad.csv
    """
    from .survey import check_paths, survey_files

    check_paths(files, [reading.rejects])
    with survey_files(files, reading, skip=True, describe=False) as survey:
        people, places = _Distinct(), _Distinct()
        for rows in survey.batches():
            people.add(rows.a)
            (places if survey.holds_visits else people).add(rows.b)
    facts = {"visits" if survey.holds_visits else "rows": f"{survey.rows:,}", "bad rows": f"{survey.rejected:,}"}
    if survey.rows:
        facts["people"] = f"{people.count():,}, with ids that are {'text' if survey.text_ids else 'integers'}"
        if survey.holds_visits:
            facts["places"] = f"{places.count():,}"
        facts["first"] = show_time(survey.oldest)
        facts["last"] = f"{show_time(survey.newest)} ({survey.newest_where})"
        facts["span"] = f"{(survey.newest - survey.oldest) / DAY:,.1f} days"
        if step := survey.step():
            facts["step"] = format_duration(step)
    lines = [file.describe() for file in survey.files] + [f"{name:<9} {value}" for name, value in facts.items()]
    write_text("\n".join(lines + [f"bad row   {example}" for example in survey.first_rejects]))


class _Distinct:
    """Counts distinct ids in memory that follows their number, not that of the rows."""

    def __init__(self) -> None:
        self._parts: list[Any] = []

    def add(self, ids: Any) -> None:
        self._parts.append(ids.unique())
        if sum(map(len, self._parts)) > 4 * len(self._parts[0]):
            self.count()

    def count(self) -> int:
        import pyarrow as pa

        self._parts = [pa.chunked_array(self._parts).unique()]
        return len(self._parts[0])
