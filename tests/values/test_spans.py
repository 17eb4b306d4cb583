from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from ccqtrace import InputError, TraceWarning
from ccqtrace._values import Timeline, read_ids, read_periods, read_spans

DAY = 86_400
IN_UTC, PARIS, PARIS_DAYS = Timeline(900, "UTC"), Timeline(900, "Europe/Paris"), Timeline(DAY, "Europe/Paris")
LOW, HIGH = -(2**63), 2**63 - 1


def reasons(spans):
    return sorted((row, reason) for rows, reason in spans.problems for row in rows.tolist())


def periods(cases, since, until, timeline=IN_UTC):
    bounds = read_periods(read_ids(cases, "cases"), since, until, timeline)
    return [None if bound is None else bound.tolist() for bound in bounds]


@pytest.mark.parametrize("wrap", [lambda value: value, lambda value: [value], lambda value: np.array([value])])
@pytest.mark.parametrize(
    ("time", "end", "expected"),
    [
        (0, 900, (0, 899)),
        (0, 900.5, (0, 900)),
        (900, 900, (900, 900)),
        (900.5, 900.5, (900, 900)),
        (-1.5, -0.5, (-2, -1)),
        (0, np.datetime64(900 * 10**9 + 1, "ns"), (0, 900)),
        (0, pd.Timestamp(900 * 10**9 + 1), (0, 900)),
        (0, "1970-01-01T00:15:00.001", (0, 900)),
        (DAY - 0.5, date(1970, 1, 1), (DAY - 1, DAY - 1)),
        ("1970-01-02", "1970-01-03", (DAY, 3 * DAY - 1)),
        (900.5, 900.25, None),
        (900.5, 900, None),
        (np.datetime64(2, "ns"), np.datetime64(1, "ns"), None),
        (DAY, "1970-01-01", None),
    ],
)
def test_intervals(time, end, expected, wrap):
    spans = read_spans(wrap(time), wrap(end), IN_UTC)
    assert reasons(spans) == ([] if expected else [(0, "end is before time")])
    if expected:
        assert (*spans.first, *spans.last) == expected


def test_instants_and_whole_days():
    times = np.arange(3)
    spans = read_spans(times, None, PARIS)
    assert (spans.first is times, spans.last, spans.time_scalar) == (True, None, False)
    assert read_spans(5.5, None, PARIS_DAYS).first.tolist() == [3605]
    spans = read_spans(["1970-01-02", 5], None, PARIS_DAYS)
    assert (spans.first.tolist(), spans.last.tolist()) == ([DAY, 3605], [2 * DAY - 1, 3605])
    assert spans.whole_day.tolist() == [True, False]


def test_an_ambiguous_end_takes_its_second_occurrence_only_if_it_must():
    spans = read_spans("2020-10-25 02:40", ["2020-10-25 02:50", "2020-10-25 02:10", "2020-10-25 01:50"], PARIS)
    assert (spans.last + 1 - spans.first).tolist()[:2] == [600, 1800]
    assert reasons(spans) == [(2, "end is before time")]
    spans = read_spans("2020-10-25 02:40", "2020-10-25 02:10", PARIS_DAYS)
    assert (spans.problems, spans.last.tolist()) == ([], spans.first.tolist())


@pytest.mark.parametrize("timeline", [PARIS, PARIS_DAYS])
def test_the_greatest_end_does_not_wrap_around(timeline):
    assert read_spans(np.array([0]), np.array([HIGH]), timeline).last[0] > 2**55


def test_a_scalar_stands_for_a_column():
    spans = read_spans([1, 2], 10, IN_UTC)
    assert (spans.last.tolist(), spans.time_scalar, spans.end_scalar) == ([9, 9], False, True)
    assert reasons(read_spans(None, [1, 2], IN_UTC)) == [(0, "time is missing"), (1, "time is missing")]
    assert len(read_spans(5, [], PARIS_DAYS)) == len(read_spans([], 5, PARIS_DAYS)) == 0
    with pytest.raises(InputError, match="differ in length"):
        read_spans([1], [2, 3], IN_UTC)


def test_a_bad_row_is_not_also_called_early():
    spans = read_spans([5, 5, "x"], [None, 6, -1], IN_UTC)
    assert reasons(spans) == [(0, "end is missing"), (2, "time is not a readable time")]


def test_periods_in_every_form():
    assert periods([1, 2], None, None) == [None, None]
    assert periods([1, 2], 5, None) == [[5, 5], None]
    assert periods([1, 2], "1970-01-01", "1970-01-01") == [[0, 0], [DAY - 1, DAY - 1]]
    assert periods([1, 2], pd.Series([5, None], [2, 1]), [None, 7]) == [[5, LOW], [HIGH, 7]]
    assert periods([1, 2, 1], {1: 5}, {2.0: 7, 1: None}) == [[5, LOW, 5], [HIGH, 7, HIGH]]
    assert periods({"x"}, {"x": 5}, {}) == [[5], [HIGH]]
    assert periods([1, 2], [0, None], pd.NaT, PARIS_DAYS) == [[3600, LOW], [HIGH, HIGH]]
    assert periods([], [], "1970-01-01") == [[], []]


@pytest.mark.parametrize(
    ("cases", "since", "until", "message"),
    [
        ([1, 2], 5.5, 5.25, "since is after until"),
        ([1, 2], [1, 5.5], 5.25, "row 1: since is after until"),
        ([1, 2], [1], None, "differ in length"),
        ({1, 2}, [1, 2], None, "no order"),
        ([1, 2], {1: 0, 31337: 0}, None, "row 1: the key of since is not one of the cases"),
        ([1, 2], None, {"31337": 0}, "key of until is a string"),
        ([1, 2], None, [0, "soon"], "row 1: until is not a readable time"),
        ([1, 2], np.array([0, HIGH]), None, "row 1: since is out of range"),
    ],
)
def test_bad_periods(cases, since, until, message):
    with pytest.raises(InputError, match=message) as caught:
        periods(cases, since, until)
    assert "31337" not in str(caught.value)


def test_an_until_column_of_midnights_warns():
    midnights = pd.Series(pd.to_datetime(["1970-01-02", "1970-01-03"]), [1, 2])
    for until in (midnights, midnights.to_dict()):
        with pytest.warns(TraceWarning, match="midnight"):
            assert periods([1, 2], None, until)[1] == [DAY, 2 * DAY]
    assert periods([1, 2], midnights, midnights.dt.date)[1] == [2 * DAY - 1, 3 * DAY - 1]
    assert periods([1], None, datetime(1970, 1, 2))[1] == [DAY]
