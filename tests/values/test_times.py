import random
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from ccqtrace import InputError
from ccqtrace._values import Timeline, read_moment, read_times

PARIS, IN_UTC = Timeline(900, "Europe/Paris"), Timeline(900, "UTC")
NAIVE = datetime(2020, 3, 5, 10)
AWARE = datetime(2020, 3, 5, 9, tzinfo=UTC)
MOMENT = int(AWARE.timestamp())
MIDNIGHT = MOMENT - 10 * 3600
SPELLINGS = [
    MOMENT,
    MOMENT + 0.9,
    np.uint32(MOMENT),
    Decimal(MOMENT) + Decimal("0.5"),
    NAIVE,
    AWARE,
    AWARE.astimezone(ZoneInfo("Asia/Kathmandu")),
    pd.Timestamp(NAIVE),
    pd.Timestamp(AWARE),
    pa.scalar(NAIVE),
    np.array(MOMENT),
    *(np.datetime64("2020-03-05T09", unit) for unit in ["h", "m", "15m", "s", "ms", "us", "ns", "3ms"]),
    "2020-03-05T10",
    " 2020-03-05 10:00 ",
    "2020-03-05t10:00:00,999999999999999999999",
    "20200305T100000",
    "2020-W10-4T10:00",
    "2020-065T10:00",
    "2020-03-05T09:00:00Z",
    "2020-03-05 09:00:00 UTC",
    "2020-03-05T03:30-0530",
    "2020-03-05 11:00:00 +02",
    "2020-03-04T24:00-09:00",
]


@pytest.mark.parametrize("value", SPELLINGS)
def test_one_time(value):
    times = read_times(value, "time", PARIS)
    assert (times.first.tolist(), times.scalar, times.problems, times.missing) == ([MOMENT], True, [], None)
    assert times.last is times.first
    assert read_moment(value, "at", PARIS, last=True) == MOMENT


def test_a_mixed_list():
    assert read_times(SPELLINGS, "time", PARIS).first.tolist() == [MOMENT] * len(SPELLINGS)


@pytest.mark.parametrize(
    "column",
    [
        *([MOMENT, gap] for gap in [None, np.nan, pd.NA, pd.NaT, "", " ", np.datetime64("NaT"), np.ma.masked]),
        np.array([MOMENT, np.nan], ">f8"),
        np.ma.array([MOMENT, 1], mask=[0, 1]),
        *(np.array(["2020-03-05T09", "NaT"], f">M8[{unit}]") for unit in ["h", "s", "ns", "3ms"]),
        list(np.array(["2020-03-05T09", "NaT"], "M8[s]")),
        np.array(["2020-03-05T10", ""]),
        *(
            library([value, None])
            for library in (pd.Series, pd.Index, pl.Series, pa.array)
            for value in (NAIVE, AWARE, AWARE.astimezone(ZoneInfo("Asia/Tokyo")), MOMENT, "2020-03-05 10:00")
        ),
        pd.Series([NAIVE, None]).array,
        pd.Series([NAIVE, None], dtype="category"),
        pd.Series([NAIVE, None], dtype="timestamp[ms][pyarrow]"),
    ],
)
def test_columns_with_a_missing_row(column):
    times = read_times(column, "time", PARIS)
    assert (times.first[0], times.missing.tolist(), times.problems, times.dates) == (MOMENT, [False, True], [], None)


@pytest.mark.parametrize(
    "value",
    [
        NAIVE.date(),
        "2020-03-05",
        np.datetime64("2020-03-05"),
        np.array(["2020-03-05"], "M8[D]"),
        pa.array([NAIVE.date(), None]),
        pa.array([NAIVE.date()], pa.date64()),
        pl.Series([NAIVE.date()]),
        pd.Series([NAIVE]).dt.date,
        [NAIVE.date(), NAIVE],
    ],
)
def test_a_date_is_its_whole_day_in_the_zone(value):
    times = read_times(value, "time", PARIS)
    assert (times.first[0], times.last[0], times.dates[0]) == (MIDNIGHT, MIDNIGHT + 86_399, True)
    assert np.array_equal(times.first[1:], times.last[1:])


def test_days_on_which_the_clock_changes():
    for day, hours in [("2020-03-29", 23), ("2020-10-25", 25)]:
        first, last = (read_moment(day, "at", PARIS, last=last) for last in (False, True))
        assert last + 1 - first == hours * 3600


def test_a_month_is_its_first_day():
    for value in (np.datetime64("2020-03"), np.array(["2020-03"], "M8[M]")):
        assert read_times(value, "time", PARIS).first.tolist() == [MIDNIGHT - 4 * 86_400]


def test_times_before_1970_are_floored():
    for value in (
        -0.5,
        np.array([-0.5], "f2"),
        np.array([-1], "M8[as]"),
        "1969-12-31T23:59:59.5",
        "1969-12-31T23:59:60",
    ):
        assert read_times(value, "time", IN_UTC).first.tolist() == [-1]


def test_text_and_datetimes_agree_with_the_standard_library():
    rng = random.Random(1)
    moments = [
        datetime.fromtimestamp(rng.randrange(-(6 * 10**10), 25 * 10**10), timezone(timedelta(minutes=offset)))
        for offset in rng.choices(range(-800, 800), k=3000)
    ]
    expected = [int(moment.timestamp()) for moment in moments]
    weeks = ["{:04}-W{:02}-{}T".format(*moment.isocalendar()) + moment.timetz().isoformat() for moment in moments]
    for column in (moments, pa.array([moment.isoformat() for moment in moments]), weeks):
        assert read_times(column, "time", PARIS).first.tolist() == expected


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        *(
            ([0, text], "not a readable time")
            for text in [
                "03/04/2020",
                "2020-03",
                "2021-02-29",
                "2020-13-01",
                "2020-0305",
                "2020-03-00",
                "2020-03-05T",
                "2020-03-05T24:01",
                "2020-03-05T10:60",
                "2020-03-05T10:00:00.",
                "2020-03-05T10:00Zx",
                "2020-03-05T10:00+24",
                "2021-W53-1",
                "2021-366",
                "1583402400",
                "now",
                "\ud800",
            ]
        ),
        *(([0, thing], "not a readable time") for thing in [b"2020-03-05", timedelta(1), np.timedelta64(1), object()]),
        ([0, True], "boolean"),
        ([0, np.True_], "boolean"),
        ([0, float("inf")], "infinite"),
        (np.array([0, -np.inf]), "infinite"),
        ([0, 2**55 + 1], "out of range"),
        ([0, 10**30], "out of range"),
        ([0, np.datetime64(2**62, "D")], "out of range"),
        (np.array([0, 1e300]), "out of range"),
        (np.array([0, 2**64 - 1], "u8"), "out of range"),
        *((np.array([0, 2**62], f"M8[{unit}]"), "out of range") for unit in "YDhs"),
    ],
)
def test_bad_rows(column, cause):
    times = read_times(column, "end", PARIS)
    [(rows, reason)] = times.problems
    assert (rows.tolist(), times.missing) == ([1], None)
    assert reason.startswith("end is")
    assert cause in reason
    with pytest.raises(InputError, match=cause):
        read_moment(column[1], "at", PARIS, last=False)


@pytest.mark.parametrize("value", [np.zeros(2, "m8[s]"), np.zeros((1, 1)), {1: 2}, {1, 2}, pa.array([timedelta(1)])])
def test_a_wrong_argument_raises(value):
    with pytest.raises(InputError, match=r"^time "):
        read_times(value, "time", PARIS)


@pytest.mark.parametrize(("value", "cause"), [(None, "missing"), (pd.NA, "missing"), ([1], "one time")])
def test_a_moment_is_required(value, cause):
    with pytest.raises(InputError, match=cause):
        read_moment(value, "to", PARIS, last=True)


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (pd.Series(pd.to_datetime(["2020-03-05", None])), True),
        (pd.Series(pd.to_datetime(["2020-03-05"])).dt.tz_localize("Europe/Paris"), True),
        ([datetime(2020, 3, 5), None], True),
        ([datetime(2020, 3, 5), NAIVE], False),
        (pd.Series([datetime(2020, 3, 5, microsecond=1)]), False),
        (pd.Series([pd.NaT]), False),
        ([date(2020, 3, 5)], False),
        ([MIDNIGHT], False),
        (np.array([MIDNIGHT], float), False),
        (datetime(2020, 3, 5), False),
    ],
)
def test_all_midnights(column, expected):
    assert read_times(column, "until", PARIS).all_midnights is expected
