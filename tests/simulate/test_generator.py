import numpy as np
import pytest
from ccqtrace import ContactGraph, InputError
from ccqtrace.simulate import daily_contacts


def pairs(day):
    return set(zip(day.a.tolist(), day.b.tolist(), strict=True))


def test_each_day_has_the_papers_number_of_pairs_in_time_order():
    days = list(daily_contacts(1000, 3, contacts=10, window="10d", start="2020-02-28"))
    assert [len(day) for day in days] == [500] * 3
    for day, date in zip(days, ["2020-02-28", "2020-02-29", "2020-03-01"], strict=True):
        assert (day.time.astype("datetime64[D]") == np.datetime64(date)).all()
        assert (day.time[1:] > day.time[:-1]).all()


def test_every_pair_is_equally_likely_and_nobody_meets_themselves():
    (day,) = daily_contacts(4, 1, contacts=60_000, window="1d")
    counts = np.bincount(day.a * 4 + day.b, minlength=16).reshape(4, 4)
    assert not counts.diagonal().any()
    assert counts[~np.eye(4, dtype=bool)] == pytest.approx(10_000, rel=0.04)


@pytest.mark.parametrize("dependence", [0, 0.1, 0.75, 1])
def test_that_share_of_pairs_comes_from_the_day_before(dependence):
    days = list(map(pairs, daily_contacts(100_000, 4, contacts=1, window="50d", dependence=dependence)))
    assert len(days[2] & days[3]) == 1000 * dependence
    assert len(days[1] & days[3]) == pytest.approx(1000 * dependence**2, abs=30)


def test_the_seed_alone_decides_the_rows_even_if_the_caller_writes_to_them():
    def last_day(seed, scribble=False):
        for day in daily_contacts(500, 3, dependence=0.5, seed=seed):
            found = pairs(day)
            if scribble:
                day.a[:] = 0
        return found

    assert last_day(1) == last_day(1, scribble=True) != last_day(2)


def test_a_window_of_days_gives_each_person_q_contacts():
    graph = ContactGraph()
    for day in daily_contacts(5000, 20):
        assert graph.ingest(day.a, day.b, day.time).accepted == len(day)
    assert 2 * graph.stats().edges / 5000 == pytest.approx(64, rel=0.01)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"people": 1}, "people must be at least 2"),
        ({"days": 0}, "days must be at least 1"),
        ({"contacts": 2.5}, "contacts must be an integer"),
        ({"window": 14}, "window needs a unit"),
        ({"window": "0d"}, "window must be longer than zero"),
        ({"dependence": 10}, "dependence must be a number from 0 to 1"),
        ({"dependence": float("nan")}, "dependence must be a number from 0 to 1"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"start": "soon"}, "start"),
        ({"start": "9999-12-30"}, "past the year 9999"),
        ({"people": 2, "contacts": 1}, "less than one pair a day"),
        ({"people": 10**8, "contacts": 1000}, "the limit is"),
    ],
)
def test_bad_arguments_are_refused_at_the_call(change, cause):
    with pytest.raises(InputError, match=cause):
        daily_contacts(**{"people": 100, "days": 3} | change)
