"""The paper's worked example, and the three faults of its Algorithm 1."""

import numpy as np
import pytest
from ccqtrace import ContactGraph, InputError
from model import path_of, rows_of

DAY = 86_400
DAYS = {1: "46", 2: "02 34 35 67 78", 3: "13 02 05 35 24", 4: "12", 6: "79 05 35"}


def graph_of(rows, window="10d"):
    graph = ContactGraph(window, "1d")
    for a, b, day in rows:
        graph.ingest(a, b, day * DAY, on_error="raise")
    return graph


@pytest.fixture
def example():
    return graph_of([(int(a), int(b), day) for day, pairs in DAYS.items() for a, b in pairs.split()], "5d")


def test_the_queues_on_day_six(example):
    queues = {(0, 2): "11000", (0, 5): "01001", (3, 5): "11001", (1, 2): "00100", (1, 3): "01000", (4, 6): "00000"}
    assert {pair: str(example.queue(*pair)) for pair in queues} == queues
    assert (example.stats().people, example.stats().edges) == (10, 10)


@pytest.mark.parametrize("method", ["exact", "paper"])
def test_both_methods_give_the_papers_lists(example, method):
    trace = example.trace([2, 6], method=method)
    assert [row[:4] for row in rows_of(trace, DAY)] == [
        (0, 1, 2, 2),
        (1, 1, 2, 2),
        (4, 1, 2, 2),
        (7, 1, 6, 6),
        (5, 2, 0, 2),
        (8, 2, 7, 6),
        (9, 2, 7, 6),
        (3, 3, 5, 2),
    ]
    assert trace.counts == {1: 4, 2: 3, 3: 1}
    assert path_of(trace, 3, DAY) == [(2, 0, 2), (0, 5, 3), (5, 3, 3 if method == "exact" else 2)]


def test_the_four_operations_and_the_trace_operator(example):
    early, late, spread, none = (example.queue(*pair) for pair in [(0, 2), (1, 2), (0, 5), (4, 6)])
    assert (bool(early), bool(none)) == (True, False)
    assert [int(queue) for queue in sorted([early, late, spread, none])] == [0, 0b00100, 0b01001, 0b11000]
    assert early == example.queue(2, 0) != late
    assert (spread.oldest, spread.latest) == (np.datetime64("1970-01-04"), np.datetime64("1970-01-07"))
    assert (none.oldest, none.latest) == (None, None)
    assert [early.precedes(late), late.precedes(early), late.precedes(spread)] == [True, False, True]
    assert [none.precedes(early), early.precedes(none)] == [False, False]


def test_queues_of_many_words_compare_as_their_values_do():
    rng, graph = np.random.default_rng(1), ContactGraph("200s", "1s")
    graph.ingest(-1, rng.integers(30, size=90), rng.integers(1000, 1200, size=90))
    queues = [graph.queue(-1, other) for other in range(30)]
    for first in queues:
        for second in queues:
            assert (first < second, first == second) == (int(first) < int(second), int(first) == int(second))
            if second and first >= second:  # The paper's Lemma 1.
                assert first.precedes(second)


@pytest.mark.parametrize(
    ("contacts", "cases", "paper", "exact"),
    [
        ("AB5 BC1 BC6 CD3", "A", {"B": 1, "C": 2, "D": 3}, {"B": 1, "C": 2}),
        ("AB1 AC9 BC2 CD3", "A", {"B": 1, "C": 1}, {"B": 1, "C": 1, "D": 3}),
        ("AB1", "AB", {}, {}),
    ],
)
def test_the_faults_of_algorithm_one_are_right_by_default(contacts, cases, paper, exact):
    graph = graph_of([(a, b, int(day)) for a, b, day in contacts.split()])
    assert {row.person: row.level for row in graph.trace(list(cases))} == exact
    assert {row.person: row.level for row in graph.trace(list(cases), method="paper")} == paper


def test_a_path_runs_through_an_earlier_arrival_than_the_go_betweens_own_row():
    trace = graph_of([("A", "B", 1), ("A", "C", 9), ("B", "C", 2), ("C", "D", 3)]).trace("A")
    assert path_of(trace, "C", DAY) == [("A", "C", 9)]
    assert path_of(trace, "D", DAY) == [("A", "B", 1), ("B", "C", 2), ("C", "D", 3)]


@pytest.mark.parametrize(
    "option", [{"since": 0}, {"until": 0}, {"at": 0}, {"latent": "1d"}, {"direction": "backward"}, {"within": "2d"}]
)
def test_algorithm_one_takes_no_other_option(example, option):
    with pytest.raises(InputError, match="no option but levels"):
        example.trace(2, method="paper", **option)
