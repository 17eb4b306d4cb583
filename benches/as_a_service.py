"""Measure the graph as a service uses it: for many windows, at many sizes, and through small calls.

python benches/as_a_service.py [steady] [growth] [shapes] [small] [rules] [threads] [--people 1000000]
"""

import argparse
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import median

import numpy as np
from ccqtrace import ContactGraph, TraceWarning
from harness import as_they_are, check_same_people, feed, figure, print_table, resident, shared, time_queries, timed

WINDOW = 14 * 86_400


def zone_graph(people, **settings):
    graph = ContactGraph(clock="data", **settings)
    feed(graph, shared("workloads").zone(people))
    return graph


def steady(people, windows=10):
    """`zone` again and again, without `purge`. In each window a fifth of the people leave, and as many arrive."""
    workloads, peers, turnover = shared("workloads"), shared("peers"), people // 5
    rows = workloads.zone(people)
    before, graph, table = resident(), ContactGraph(clock="data"), []
    for window in range(windows):
        lowest = window * turnover
        # Moving every id up also gives those who stay new partners.
        hours = workloads.hours(*rows)
        times = [timed(graph.ingest, a + lowest, b + lowest, time + window * WINDOW) for a, b, time in hours]
        memory = (resident() - before) / 1e9
        table.append([window + 1, *map(figure, (memory, 1e3 * median(times), max(times) / median(times)))])
    print_table(["window", "memory, GB", "median batch, ms", "slowest / median"], table)

    csr, table = peers.Csr(*rows), []
    contenders = {"csr": (csr.trace, as_they_are), "graph": (graph.trace, lambda ids: ids + lowest)}
    for cases, levels in peers.QUERIES:
        check_same_people(graph, csr, peers.cases_for(people, cases, 1) + lowest, levels, offset=lowest)
        times = time_queries(contenders, people, cases, levels)
        table.append([f"{cases:,} x {levels}", figure(1e3 * times["graph"]), figure(times["csr"] / times["graph"])])
    print_table([f"after {windows} windows", "ms", "times the CSR's speed"], table)


def growth(people):
    table = []
    for size in (1000, people // 10, people * 3 // 10, people):
        rows = shared("workloads").zone(size)
        graph = ContactGraph(clock="data")
        per_row, stats = sum(feed(graph, rows)) / len(rows[0]), graph.stats()
        per_listed = median(timed(graph.trace, case, 2) / len(graph.trace(case, 2)) for case in range(100))
        rollovers = [median(timed(partial(graph.rollover, slots=n)) for _ in range(2000)) for n in (1, 365 * 96)]
        values = (stats.bytes / stats.edges, 1e9 * per_row, 1e9 * per_listed, *(1e6 * time for time in rollovers))
        table.append([f"{size:,}", *map(figure, values)])
    header = ["people", "bytes an edge", "ns a row", "ns a listed person", "rollover by a slot, µs", "by a year, µs"]
    print_table(header, table)


def shapes(people):
    rng, everyone, table = np.random.default_rng(1), np.arange(people), []
    pairs = np.tile(rng.integers(people // 10, size=(2, people)), 5)
    for name, slot, a, b in [
        ("random pairs", "15min", *rng.integers(people, size=(2, people))),
        ("one hub who meets everyone", "15min", np.full(people, people), rng.permutation(people)),
        ("two contacts each", "15min", everyone, np.roll(everyone, 1)),
        ("20-second slots, five meetings a pair", "20s", *pairs),
    ]:
        rows = a[a != b], b[a != b], np.sort(rng.integers(WINDOW, size=np.count_nonzero(a != b)))
        before, graph = resident(), ContactGraph(slot=slot, clock="data")
        per_row, memory = sum(feed(graph, rows)) / len(rows[0]), resident() - before
        table.append([name, *map(figure, (1e9 * per_row, memory / 1e6, memory / graph.stats().edges))])
        del graph
    print_table([f"{people:,} pairs", "ns a row", "memory, MB", "bytes a pair"], table)


def small(people):
    table = []
    a, b, time = (column[:100_000].tolist() for column in shared("workloads").zone(people // 10))
    for name, rows in [
        ("integers", zip(a, b, time, strict=True)),
        ("strings", zip(map(str, a), map(str, b), time, strict=True)),
        ("arrays of one", np.column_stack([a, b, time])[:, :, None]),
    ]:
        graph = ContactGraph()
        table.append([name, figure(1e6 * median(timed(graph.ingest, *row) for row in map(tuple, rows)))])
    print_table(["one row a call", "µs"], table)


def rules(people):
    graph, start = zone_graph(people), shared("workloads").START
    options = {"since": start + 86_400, "until": start + WINDOW - 86_400, "latent": "1h", "direction": "backward"}
    contenders = {
        "plain": (graph.trace, as_they_are),
        "30 min in 24 h": (partial(graph.trace, **options, min_duration="30min"), as_they_are),
        "30 min in 14 d": (partial(graph.trace, **options, min_duration="30min", within="14d"), as_they_are),
    }
    table = []
    for cases, levels in shared("peers").QUERIES:
        plain, *others = time_queries(contenders, people, cases, levels).values()
        table.append([f"{cases:,} x {levels}", *(figure(other / plain) for other in others)])
    print_table(["every option, times the plain query", *list(contenders)[1:]], table)


def threads(people):
    graph, cases = zone_graph(people // 10, threads=1), range(400)

    def run(callers):
        with ThreadPoolExecutor(callers) as pool:
            return sum(pool.map(lambda case: len(graph.trace(case, 3)), cases))

    one, two = (min(timed(run, callers) for _ in range(3)) for callers in (1, 2))
    print_table(["Python threads that trace", "times the speed of one"], [[2, figure(one / two)]])


def main():
    parts = {part.__name__: part for part in (shapes, small, growth, rules, threads, steady)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help="default: all")
    parser.add_argument("--people", type=int, default=1_000_000)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    warnings.simplefilter("ignore", TraceWarning)
    for name in options.parts or parts:
        parts[name](options.people)


if __name__ == "__main__":
    main()
