"""Times as people read them, in a picture's own time zone."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MINUTE, _HOUR, _DAY = 60, 3600, 86_400
_TICK_STEPS = (
    *(1, 5, 15, 30),
    *(minutes * _MINUTE for minutes in (1, 2, 5, 15, 30)),
    *(hours * _HOUR for hours in (1, 2, 3, 6, 12)),
    *(days * _DAY for days in (1, 2, 4, 7, 14, 28)),
)
_MOST_TICKS = 6
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


@dataclass(frozen=True)
class Clock:
    """Writes seconds since 1970 as local times, or as dates if `whole_days`."""

    tz_name: str = "UTC"
    whole_days: bool = False

    @cached_property
    def _zone(self) -> tzinfo:
        try:  # A fixed offset, such as +05:30 or UTC+05:30, is in no zone database.
            return datetime.strptime(self.tz_name.removeprefix("UTC") or "Z", "%z").tzinfo or UTC
        except ValueError:
            return ZoneInfo(self.tz_name)

    def _local(self, seconds: int) -> datetime:
        return (_EPOCH + timedelta(seconds=seconds)).astimezone(self._zone)

    def text(self, time: Any) -> str:
        """`2020-03-05 14:15` for a `datetime64`, with its offset in an hour that the clocks repeat."""
        if np.isnat(time):
            return ""
        try:
            local = self._local(int(time.astype("datetime64[s]").astype(np.int64)))
        except OverflowError:
            return f"{time}Z"
        if self.whole_days:
            return local.date().isoformat()
        repeated = local.utcoffset() != local.replace(fold=1 - local.fold).utcoffset()
        shown = local if repeated else local.replace(tzinfo=None)
        return shown.isoformat(" ", "seconds" if local.second else "minutes")

    def ticks(self, start: int, end: int) -> list[tuple[int, str]]:
        """A few round local times from `start` to `end`, with their labels; none outside the years 1 to 9999."""
        least = max((end - start) / _MOST_TICKS, _DAY if self.whole_days else 1)
        step = next((step for step in _TICK_STEPS if step >= least), _DAY * int(least / _DAY + 1))
        try:
            midnight = self._local(start).replace(hour=0, minute=0, second=0, fold=0)
            skipped = int(start - midnight.timestamp() - _HOUR) // step
            # Adding to an aware datetime moves the wall clock, so ticks stay round when the clocks change.
            count = _MOST_TICKS + 3 + 2 * _HOUR // step
            local = [midnight + timedelta(seconds=step * (skipped + index)) for index in range(count)]
            inside = {int(tick.timestamp()): tick for tick in local if start <= tick.timestamp() <= end}
        except (OverflowError, ValueError):
            return []
        return [(seconds, _tick_label(tick, step)) for seconds, tick in inside.items()]


def _tick_label(tick: datetime, step: int) -> str:
    if step > 60 * _DAY:
        return f"{_MONTHS[tick.month - 1]} {tick.year}"
    if tick.hour == tick.minute == tick.second == 0:
        return f"{tick.day} {_MONTHS[tick.month - 1]}"
    return tick.strftime("%H:%M:%S" if step < _MINUTE else "%H:%M")
