import pickle
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import dateutil.tz
import numpy as np
import pytest
from ccqtrace import InputError
from ccqtrace._values import Timeline

DAY = 86_400
EPOCH = datetime(1970, 1, 1)
# Between them: skipped and repeated midnights, a skipped and a repeated day, half-hour and negative summer time.
ZONES = [
    "Europe/Dublin",
    "America/Havana",
    "America/St_Johns",
    "America/Toronto",
    "Pacific/Apia",
    "Australia/Lord_Howe",
]


def seconds(text):
    return int(np.datetime64(text, "s").astype(int))


@pytest.mark.parametrize("name", ZONES)
def test_offsets_agree_with_zoneinfo(name):
    zone, timeline, rng = ZoneInfo(name), Timeline(900, name), np.random.default_rng(1)
    year = np.arange(seconds("2010-01-01"), seconds("2011-01-01"), 1800)
    near = year[np.flatnonzero(np.diff(timeline.to_local(year) - year))]
    around_changes = (near[:, None] + np.arange(-15 * 3600, 15 * 3600, 60)).ravel()
    times = np.r_[around_changes, around_changes - 1, rng.integers(seconds("0002"), seconds("9999"), 2000)].tolist()

    local = [time + datetime.fromtimestamp(time, zone).utcoffset().total_seconds() for time in times]
    utc = [time - zone.utcoffset(EPOCH + timedelta(0, time)).total_seconds() for time in times]
    assert timeline.to_local(np.array(times)).tolist() == local == list(map(timeline.to_local, times))
    assert timeline.from_local(np.array(times)).tolist() == utc == list(map(timeline.from_local, times))


@pytest.mark.parametrize("name", ZONES)
def test_a_day_slot_starts_at_the_first_instant_of_its_day(name):
    timeline = Timeline(DAY, name)
    starts = np.r_[np.arange(seconds("1880"), seconds("2030"), DAY), np.arange(seconds("2890"), seconds("2910"), DAY)]
    if name == "Pacific/Apia":
        starts = starts[starts != seconds("2011-12-30")]
    utc = timeline.from_axis(starts)
    assert np.array_equal(timeline.to_axis(utc) // DAY, starts // DAY)
    assert (timeline.to_axis(utc - 1) < starts).all()
    odd = np.flatnonzero(np.diff(utc) != DAY) + 1
    assert list(map(timeline.from_axis, starts[odd].tolist())) == utc[odd].tolist()


def test_the_axis_is_utc_unless_slots_follow_the_calendar():
    times = np.arange(3)
    for timeline in (Timeline(900, "Asia/Tokyo"), Timeline(DAY, "UTC"), Timeline(DAY, "Etc/UTC")):
        assert not timeline.calendar
        assert timeline.to_axis(times) is timeline.from_axis(times) is times
    assert Timeline(7 * DAY, "Asia/Tokyo").to_axis(times[:1]).tolist() == [9 * 3600]
    assert Timeline(DAY, "Asia/Tokyo").from_axis(times[:0]).tolist() == []


def test_days_are_added_by_the_calendar():
    timeline = Timeline(900, "Europe/Paris")
    noon, repeated = np.array([seconds("2020-03-28T11")]), np.array([seconds("2020-10-25T01:30")])
    assert timeline.add_days(noon, 1).tolist() == [seconds("2020-03-29T10")]
    assert timeline.add_days(repeated, 0).tolist() == repeated.tolist()


@pytest.mark.parametrize(
    ("tz", "name"),
    [
        ("utc", "UTC"),
        (UTC, "UTC"),
        (ZoneInfo("Asia/Tokyo"), "Asia/Tokyo"),
        (dateutil.tz.gettz("Europe/Paris"), "Europe/Paris"),
        (timezone(-timedelta(hours=3.5), "NST"), "-03:30"),
        ("+02", "+02:00"),
    ],
)
def test_a_zone_has_a_name_that_reads_back(tz, name):
    assert Timeline(60, tz).tz_name == pickle.loads(pickle.dumps(Timeline(60, tz))).tz_name == name


@pytest.mark.parametrize("tz", ["Mars/Olympus", "Europe", "", "../x", "zone.tab", "a\0", "+25:00", "x" * 999, None, 2])
def test_a_bad_zone(tz):
    with pytest.raises(InputError, match="tz is not a known time zone"):
        Timeline(60, tz)
