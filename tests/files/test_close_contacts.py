"""Sightings and room visits, against a count of every second."""

import random
from collections import defaultdict
from itertools import permutations

import numpy as np
import pytest
from ccqtrace import InputError, contacts_from_sightings, contacts_from_visits


def rows(table):
    return [(a, b, int(time.astype(int)), int(end.astype(int))) for a, b, time, end in table]


def runs(seconds_by_pair, gap=0):
    found = []
    for pair, seconds in sorted(seconds_by_pair.items()):
        for second in sorted(seconds):
            if found and found[-1][:2] == pair and second - found[-1][3] <= gap:
                found[-1] = (*pair, found[-1][2], second + 1)
            else:
                found.append((*pair, second, second + 1))
    return found


@pytest.mark.parametrize("seed", range(30))
def test_sightings_agree_with_counting_seconds(seed):
    draw = random.Random(seed)
    people = [9, 10, 11, 200] if seed % 2 else ["P9", "P10", "é", "z"]
    length, gap, shortest = draw.choice([1, 5, 20]), draw.choice([0, 3, 30]), draw.choice([0, 6, 40])
    sightings = [(*draw.sample(people, 2), draw.randrange(-200, 200), draw.uniform(0, 3)) for _ in range(120)]
    seconds = defaultdict(set)
    for a, b, time, distance in sightings:
        if distance <= 2:
            seconds[min(a, b), max(a, b)].update(range(time, time + length))
    a, b, time, distance = map(list, zip(*sightings, strict=True))
    rules = {"sighting": f"{length}s", "gap": f"{gap}s", "min_length": f"{shortest}s"}
    table = contacts_from_sightings(a, b, time, distance=distance, max_distance=2, **rules)
    assert rows(table) == [run for run in runs(seconds, gap) if run[3] - run[2] >= shortest]


def test_both_phones_reporting_a_minute_count_once():
    minutes = np.repeat(np.arange(8) * 60, 2)
    a, b = [1, 2] * 8, [2, 1] * 8
    assert rows(contacts_from_sightings(a, b, minutes, sighting="1min")) == [(1, 2, 0, 480)]
    assert len(contacts_from_sightings(a, b, minutes, sighting="1min", min_length="15min")) == 0


def test_an_episode_over_two_batches_counts_whole():
    parts = [contacts_from_sightings(1, 2, np.arange(start, start + 8) * 60, sighting="1min") for start in (0, 8)]
    a, b, time, end = (np.concatenate([part[name] for part in parts]) for name in parts[0].columns)
    assert rows(contacts_from_sightings(a, b, time, end=end, min_length="15min")) == [(1, 2, 0, 960)]


def test_a_limit_on_signal_strength_includes_the_limit():
    table = contacts_from_sightings(1, [2, 3, 4], 0, sighting="20s", rssi=[-60, -70, -71], min_rssi=-70)
    assert table.b.tolist() == [2, 3]


@pytest.mark.parametrize("seed", range(30))
def test_visits_agree_with_counting_seconds(seed):
    draw = random.Random(seed)
    linger = draw.choice([0, 1, 25])
    starts = [draw.randrange(0, 300, draw.choice([1, 10])) for _ in range(40)]
    visits = [(draw.randrange(6), draw.choice("xyz"), start, start + draw.choice([0, 10, 37])) for start in starts]
    seconds = defaultdict(set)
    for (a, here, enter, leave), (b, there, arrive, depart) in permutations(visits, 2):
        if a != b and here == there:
            air = range(enter, max(leave, enter + 1) + linger)
            seconds[min(a, b), max(a, b)].update(set(air).intersection(range(arrive, max(depart, arrive + 1))))
    table = contacts_from_visits(*map(list, zip(*visits, strict=True)), linger=f"{linger}s")
    assert rows(table) == runs(seconds)


def test_the_cost_of_visits_follows_the_output():
    count = 200_000  # In one room: comparing every two visits would take hours.
    enter = np.arange(count) * 10
    assert len(contacts_from_visits(np.arange(count), "hall", enter, enter + 15)) == count - 1
    assert len(contacts_from_visits(1, "hall", enter, enter + 5, linger="14d")) == 0


def test_too_many_overlaps_are_refused_at_once():
    with pytest.raises(InputError, match="limit is 50,000,000"):
        contacts_from_visits(np.arange(50_000), "stadium", 0, 3600)


def test_no_rows():
    assert rows(contacts_from_sightings([], [], [], sighting="20s")) == []
    assert rows(contacts_from_visits([], [], [], [])) == []
    assert rows(contacts_from_sightings([], "P1", [], sighting="20s")) == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sighting": None}, "length of one sighting"),
        ({"sighting": 20}, "sighting needs a unit"),
        ({"sighting": "0s"}, "longer than zero"),
        ({"b": [3, 2]}, "row 1: a and b are the same person"),
        ({"b": [3, None]}, "row 1: b is missing"),
        ({"b": [3, 4, 5]}, "differ in length"),
        ({"max_distance": 2}, "go together"),
        ({"distance": [1, None], "max_distance": 2}, "row 1: distance is missing"),
        ({"distance": [1, 1], "max_distance": float("nan")}, "must be a number"),
    ],
)
def test_bad_sightings(changes, message):
    with pytest.raises(InputError, match=message):
        contacts_from_sightings(**{"a": [1, 2], "b": [3, 4], "time": 0, "sighting": "20s"} | changes)


def test_bad_visits():
    with pytest.raises(InputError, match="row 1: leave is before enter"):
        contacts_from_visits([1, 2], "x", [0, 50], [10, 40])
