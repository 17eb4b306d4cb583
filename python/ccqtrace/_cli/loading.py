"""The one place that turns a command's FILE... into a graph."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import MAX_SLOTS
from .._errors import InputError, warn
from .._files._close_contacts import check_limit, whole_seconds
from .._files._episodes import ends, episodes, joined, near, overlaps
from .._files._reader import Rows
from .._files._times import TimeColumn
from .._graph import ContactGraph
from .._values import NANOS, Timeline, format_duration, read_duration, read_moment
from .._values.durations import DAY
from .options import Options
from .output import counted, say, show_time
from .survey import Survey, survey_files

_ROUND_STEPS = (1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600)


@dataclass
class Loaded:
    """A graph, and what is needed to read the ids and times of a command line as its files' were read."""

    graph: ContactGraph
    timeline: Timeline
    text_ids: bool
    file_times: TimeColumn | None = None
    some_id: str = ""

    @property
    def id_hint(self) -> str:
        """The end of a message about an unknown id, which is most often one that is spelled another way."""
        return f"; the file's ids look like {self.some_id[:60]!r}" if self.some_id else ""

    def person(self, text: str) -> int | str | None:
        """An id as the graph has it, or None if it can't be one of the graph's."""
        text = unicodedata.normalize("NFC", text.strip())
        if self.text_ids:
            return text or None
        return int(text) if re.fullmatch(r"0|-?[1-9][0-9]{0,18}", text) and -(2**63) <= int(text) < 2**63 else None

    def time_value(self, text: str) -> Any:
        """A time as the library takes it. A number counts as the file's own numbers do."""
        if not re.fullmatch(r"-?[0-9]+(\.[0-9]*)?", text.strip()):
            return text
        return self.file_times.one_number(text) if self.file_times and self.file_times.unit else float(text)

    def moment(self, text: str, name: str, *, last: bool = False) -> int:
        """A time as UTC seconds; of a date, its first or its last."""
        return read_moment(self.time_value(text), name, self.timeline, last=last)


@dataclass
class _Tally:
    kept: int = 0
    expired: int = 0
    later: int = 0
    far: int = 0
    newest_expired: int = -(2**62)
    oldest_kept: int = 2**62


def load(files: Sequence[str], reading: Options, closeness: Options, window: Options, *, timed: bool) -> Loaded:
    """Read the files into a graph, and say how. `timed` tells that the query has a minimum duration."""
    length, tz = window.window or "14d", reading.tz or "UTC"
    if window.slot or not timed:
        ContactGraph(length, window.slot or "15min", tz=tz)  # Refuses bad settings before a long read.
    limits = {"distance": ("--max-distance", closeness.max_distance), "rssi": ("--min-rssi", closeness.min_rssi)}
    measures = tuple(role for role, (_, limit) in limits.items() if limit is not None)
    for role in measures:
        check_limit(limits[role][1], limits[role][0])

    visits, future = closeness.linger is not None, window.at is not None
    with survey_files(files, reading, measures=measures, visits=visits, allow_future=future) as survey:
        if survey.rejected:
            warn(f"skipped {counted(survey.rejected, 'bad row')}, listed in {reading.rejects}")
        if not survey.rows:
            raise InputError(f"there is no {'good ' if survey.rejected else ''}row to trace")
        if survey.has_dates and (timed or closeness.min_length is not None):
            warn("rows with a date but no time of day count as that whole day, so they all last long enough")
        sighting = _sighting(survey, closeness)
        slot = window.slot or (_own_step(survey, length, sighting) if timed else "15min")
        # The survey has applied the wall clock's rule, by file and line.
        graph = ContactGraph(length, slot, tz=tz, clock="data")
        timeline = Timeline(whole_seconds(slot, "--slot"), tz)
        loaded = Loaded(graph, timeline, survey.text_ids, survey.files[0].time, survey.some_id)
        now = survey.newest + (0 if survey.has_intervals else max(sighting - 1, 0))
        now = now if window.at is None else loaded.moment(window.at, "--at", last=True)
        graph.rollover(now)
        start, stop = _bounds(timeline, now, length)

        tally = _Tally()
        for rows in _contacts(
            survey, closeness, sighting, _sift(survey, closeness, sighting, start, stop, tally), stop
        ):
            rows = rows.where(ends(rows, 1) > start)
            if len(rows):
                graph.ingest(rows.a, rows.b, rows.time, end=None if rows.end is None else np.minimum(rows.end, stop))
    _report(survey, tally, window, f"{length} in slots of {slot}, from {show_time(start)} to {show_time(stop)}")
    return loaded


def _bounds(timeline: Timeline, now: int, length: str) -> tuple[int, int]:
    """The window's first second, and the first after it."""
    slot = timeline.slot_seconds
    after, count = timeline.to_axis(now) // slot + 1, -(-read_duration(length, "--window") // (slot * NANOS))
    return timeline.from_axis((after - count) * slot), timeline.from_axis(after * slot)


def _sighting(survey: Survey, closeness: Options) -> int:
    """How many seconds a row with no end lasts; 0 if rows are not to be joined into episodes."""
    if closeness.sighting is not None:
        if survey.holds_visits:
            raise InputError("--sighting is for sightings; room visits have their own length")
        return whole_seconds(closeness.sighting, "--sighting", least=1)
    if (closeness.gap is None and closeness.min_length is None) or survey.holds_visits:
        return 0
    if all(file.has_end for file in survey.files):
        return 1
    step = survey.step()
    if step is None or (900 < step < DAY) or (survey.has_intervals and not survey.only_dates):
        raise InputError("the rows show no sampling step; give the length of one with --sighting, such as 20s")
    say(f"Each sighting lasts {format_duration(step)}, the file's own sampling step (see --sighting).")
    return step


def _own_step(survey: Survey, length: str, sighting: int) -> str:
    step = survey.step() or sighting
    if not step:
        raise InputError("a minimum duration needs to know how long one row lasts; give that as --slot, such as 20s")
    if sighting > 1 and not survey.has_intervals:
        step = math.gcd(step, sighting) if step > 1 else sighting
    least = -(-whole_seconds(length, "--window") // MAX_SLOTS)
    if step >= least:
        say(f"The slot is {format_duration(step)}, the file's own sampling step (see --slot).")
        return format_duration(step)
    slot = next((each for each in _ROUND_STEPS if each >= least and each % step == 0), -(-least // step) * step)
    say(
        f"The slot is {format_duration(slot)}: the file's own sampling step is {format_duration(step)}, "
        f"but a window holds at most {MAX_SLOTS:,} slots (see --slot and --window)."
    )
    return format_duration(slot)


def _sift(survey: Survey, closeness: Options, sighting: int, start: int, stop: int, tally: _Tally) -> Iterator[Rows]:
    """Count each row as later, too far, expired or kept. Expired rows pass, since an episode may start among them."""
    for rows in survey.batches():
        timely = rows.where(rows.time < stop)
        close = near(timely, closeness.max_distance, closeness.min_rssi)
        tally.later += len(rows) - len(timely)
        tally.far += len(timely) - len(close)
        last = ends(close, sighting or 1) - 1
        expired = last < start
        tally.expired += int(expired.sum())
        tally.kept += len(close) - int(expired.sum())
        tally.newest_expired = int(last.max(where=expired, initial=tally.newest_expired))
        tally.oldest_kept = int(last.min(where=~expired, initial=tally.oldest_kept))
        if len(close):
            yield close


def _contacts(survey: Survey, closeness: Options, sighting: int, batches: Iterator[Rows], stop: int) -> Iterator[Rows]:
    """The rows as they are, or the episodes that they make."""
    if not (sighting or survey.holds_visits):
        yield from batches
        return
    gap, shortest = (whole_seconds(each or "0s", "a duration") for each in (closeness.gap, closeness.min_length))
    parts: list[Rows] = []
    for rows in batches:
        rows = Rows(rows.a, rows.b, rows.time, np.minimum(ends(rows, sighting or 1), stop))
        parts.append(rows if survey.holds_visits else episodes(rows, gap))
        if not survey.holds_visits and sum(map(len, parts)) > 2 * len(parts[0]):
            parts = [episodes(joined(parts), gap)]
    if not parts:
        return
    found = joined(parts)
    if survey.holds_visits:
        found = overlaps(found, whole_seconds(closeness.linger or "0s", "--linger"))
    found = episodes(found, gap)
    long = found.where(ends(found) - found.time >= shortest)
    short = f", of which {len(found) - len(long):,} are shorter than {closeness.min_length}" if shortest else ""
    say(f"The {'visits' if survey.holds_visits else 'sightings'} make {counted(len(found), 'episode')}{short}.")
    if not len(long):
        raise InputError("no episode is left to trace")
    yield long


def _report(survey: Survey, tally: _Tally, window: Options, span: str) -> None:
    counts = [f"{tally.kept:,} kept", f"{tally.expired:,} expired", f"{survey.rejected:,} rejected"]
    counts += [f"{tally.later:,} after --at"] if window.at is not None else []
    counts += [f"{tally.far:,} too far or too weak"] if tally.far else []
    say(f"{counted(survey.rows + survey.rejected, 'row')}: {', '.join(counts)}. The window is {span}.")
    if tally.far and not tally.kept + tally.expired:
        raise InputError("no row is within the limit on distance or signal strength")
    if not tally.kept and window.at is not None:
        rows = f"{show_time(survey.oldest)} to {show_time(survey.newest)}"
        raise InputError(f"no row is in the window that --at sets; the rows run from {rows}")
    if 10 * tally.expired <= tally.expired + tally.kept:
        return
    message = f"{tally.expired:,} of {tally.expired + tally.kept:,} rows are older than the window, and were left out"
    silence = min(tally.oldest_kept, survey.newest) - tally.newest_expired
    if window.at is None and 2 * silence > whole_seconds(window.window or "14d", "--window"):
        warn(
            f"{message}. It ends at the newest row ({survey.newest_where}), and no row falls in the "
            f"{counted(max(silence // DAY, 1), 'day')} before the {counted(tally.kept, 'row')} in it. "
            f"If a clock was wrong, use --at {show_time(tally.newest_expired)}"
        )
    else:
        warn(f"{message}; a longer --window or an earlier --at takes them in")
