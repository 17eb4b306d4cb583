"""A trace's arguments, warnings and result."""

import gzip
import pickle

import numpy as np
import pandas as pd
import pytest
from ccqtrace import ContactGraph, InputError, TraceWarning
from model import rows_of
from shared_folder import reference, shared_file

HOUR = 3600


@pytest.fixture
def graph():
    graph = ContactGraph("1d", "1h")
    graph.ingest([1, 1, 1, 2, 5], [2, 3, 4, 6, 3], np.array([1, 5, 9, 20, 7]) * HOUR)
    return graph


def listed(graph, *arguments, **options):
    return graph.trace(*arguments, **options).person.tolist()


def test_until_bounds_the_first_hop_and_at_bounds_all(graph):
    assert listed(graph, 1, until=5 * HOUR) == [2, 3, 5, 6]
    assert listed(graph, 1, at=5 * HOUR) == [2, 3]


def test_periods_may_be_a_value_a_column_or_a_mapping(graph):
    assert listed(graph, [1, 5], 1, since=8 * HOUR) == [4]
    assert listed(graph, [1, 5], 1, since=pd.Series([8 * HOUR, None], index=[5, 1])) == [3, 4]
    assert listed(graph, [1, 5], 1, since={5: 8 * HOUR}) == [2, 3, 4]
    assert listed(graph, [1, 1], 1, since=[0, 9 * HOUR], until=[HOUR, None]) == [2, 4]


def test_time_with_all_cases_is_pooled_at_level_one():
    graph = ContactGraph("1d", "5min")
    graph.ingest([1, 2, 3, 1, 2], [9, 9, 9, 8, 8], [0, 300, 600, 0, 0])
    assert rows_of(graph.trace([1, 2, 3], min_duration="15min"), 300) == [(9, 1, 3, 3, 2, 2)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": 0}, "levels must be at least 1"),
        ({"levels": 2.5}, "levels must be an integer"),
        ({"since": HOUR, "until": 0}, "since is after until"),
        ({"since": {7: 0}}, "not one of the cases"),
        ({"method": "quick"}, "method must be"),
        ({"direction": "up"}, "direction must be"),
        ({"latent": 5}, "latent needs a unit"),
        ({"min_duration": "25h"}, "min_duration is longer than within"),
        ({"cases": [1, None]}, "row 1: cases is missing"),
    ],
)
def test_bad_options_are_refused(graph, options, message):
    with pytest.raises(InputError, match=message):
        graph.trace(**{"cases": 1, **options})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"since": -9 * HOUR}, "since is before the window"),
        ({"until": -9 * HOUR}, "until is before the window"),
        ({"at": -9 * HOUR}, "at is before the window"),
        ({"since": 9000 * HOUR}, "since is later than every contact"),
        ({"since": 9 * HOUR, "at": HOUR}, "since is later than every contact"),
        ({"min_duration": "1h"}, "filters nothing"),
        ({"min_duration": "2d", "within": "3d"}, "longer than the window"),
    ],
)
def test_an_answer_that_may_mislead_warns_at_the_callers_line(graph, options, message):
    with pytest.warns(TraceWarning, match=message) as caught:
        graph.trace(1, **options)
    assert caught[0].filename == __file__


def test_unknown_cases_are_counted_in_a_warning_and_named_in_the_result(graph):
    with pytest.warns(TraceWarning, match="^2 cases have no contact"):
        trace = graph.trace([777, 5, 0, 777], 1)
    assert (trace.unknown_cases.tolist(), trace.person.tolist()) == ([0, 777], [3])
    with pytest.warns(TraceWarning, match="^1 case has no contact"):
        assert ContactGraph().trace("x").unknown_cases.tolist() == ["x"]


def test_no_cases_is_an_empty_result(graph):
    for trace in (graph.trace([]), ContactGraph().trace([])):
        assert (len(trace), trace.counts, len(trace.unknown_cases)) == (0, {}, 0)


@pytest.mark.parametrize("person", [1, 99, "2", None])
def test_only_a_listed_person_has_a_path(graph, person):
    with pytest.raises(InputError, match="person"):
        graph.trace(1).path(person)


def test_a_trace_outlives_its_contacts_and_the_reuse_of_their_people():
    graph = ContactGraph("1h")
    graph.ingest(["a", "b"], ["b", "c"], 0)
    trace = graph.trace("a")
    graph.rollover(slots=9)
    graph.purge()
    graph.ingest(["x", "y"], ["y", "z"], graph.now)
    for kept in (trace, pickle.loads(pickle.dumps(trace))):
        assert [hop[:2] for hop in kept.path("c")] == [("a", "b"), ("b", "c")]


def test_a_chain_of_any_length_is_followed():
    graph, people = ContactGraph(), np.arange(30_000)
    graph.ingest(people, people + 1, 0)
    trace = graph.trace(0, None)
    assert trace.level.tolist() == trace.person.tolist() == (people + 1).tolist()
    assert len(trace.path(30_000)) == 30_000


def test_every_person_of_a_real_workplace_as_the_case_equals_the_reference():
    with gzip.open(shared_file("data/workplace_InVS15_tij.dat.gz")) as file:
        time, a, b = np.loadtxt(file, np.int64).T
    graph, judge = ContactGraph("14d", "20s"), reference()
    graph.ingest(a, b, time)
    contacts = list(zip(a.tolist(), b.tolist(), (time // 20).tolist(), strict=True))
    for case in np.union1d(a, b).tolist():
        assert rows_of(graph.trace(case), 20) == judge.trace(contacts, [case])
