"""Ingest, rollover and trace beside the CSR peer on `zone(100_000)`: `pytest benches`."""

from itertools import count

import pytest
from ccqtrace import ContactGraph
from harness import ABSENT, BENCH, check_same_people, feed, shared

pytestmark = pytest.mark.skipif(not BENCH.exists(), reason=ABSENT)

PEOPLE = 100_000


@pytest.fixture(scope="module")
def rows():
    return shared("workloads").zone(PEOPLE)


@pytest.fixture(scope="module")
def csr(rows):
    return shared("peers").Csr(*rows)


@pytest.fixture(scope="module")
def graph(rows):
    return filled(rows)


@pytest.fixture(scope="module")
def build_csr(rows):
    from numba import njit

    build = njit(shared("peers")._build_csr)
    build(*rows, PEOPLE)  # Compiling is not counted.
    return build


def filled(rows):
    graph = ContactGraph(clock="data")
    feed(graph, rows)
    return graph


@pytest.mark.benchmark(group="ingest of 14 days")
def test_ingest(benchmark, rows):
    assert benchmark.pedantic(filled, (rows,), rounds=5).stats().people == PEOPLE


@pytest.mark.benchmark(group="ingest of 14 days")
def test_build_csr(benchmark, rows, build_csr):
    assert benchmark.pedantic(build_csr, (*rows, PEOPLE), rounds=5)[0][-1] == 2 * len(rows[0])


@pytest.mark.benchmark(group="rollover by one slot")
def test_rollover(benchmark, rows):
    graph = filled(rows)
    before = graph.now
    benchmark(graph.rollover, slots=1)
    assert graph.now > before


@pytest.mark.benchmark(group="rollover by one slot")
def test_rollover_csr(benchmark, rows, build_csr):
    """The CSR is read-only, so it is built again without the oldest slot."""
    kept = [column[rows[2].searchsorted(rows[2][0], "right") :] for column in rows]
    assert benchmark.pedantic(build_csr, (*kept, PEOPLE), rounds=3)[0][-1] < 2 * len(rows[0])


@pytest.mark.parametrize("who", ["ccqtrace", "csr"])
@pytest.mark.parametrize(("cases", "levels"), [(1, 1), (1, 2), (1, 3), (1000, 1), (1000, 3)])
def test_trace(benchmark, graph, csr, cases, levels, who):
    benchmark.group = f"trace of {cases} x {levels}"
    cases_for, seeds = shared("peers").cases_for, count()
    check_same_people(graph, csr, cases_for(PEOPLE, cases, 0), levels)
    trace = graph.trace if who == "ccqtrace" else csr.trace
    benchmark.pedantic(trace, setup=lambda: ((cases_for(PEOPLE, cases, next(seeds)), levels), {}), rounds=100)
