"""Print ccqtrace beside the CSR peer, and DuckDB at 100,000 people, and check that they list the same people.

    python benches/side_by_side.py [--people 1000000] [--workload zone] [--plot FILE]

At a million people it needs about 9 GB.
"""

import argparse
import warnings
from time import perf_counter

import pyarrow as pa
from ccqtrace import ContactGraph, TraceWarning
from harness import as_they_are, check_same_people, feed, figure, print_table, resident, shared, time_queries

DUCKDB_PEOPLE = 100_000


def variants(people):
    """Each way of using the graph: its settings, and how a workload's ids are spelt."""
    names = pa.array([f"person-{number:09d}" for number in range(people)])
    return {
        "ccqtrace": ({}, as_they_are),
        "one thread": ({"threads": 1}, as_they_are),
        "sparse 64-bit ids": ({}, lambda ids: ids * 0x1E3779B97F4A7C15),
        "string ids, Arrow": ({}, names.take),
    }


def measure(workload, people, chosen):
    """For each contender: build seconds, GB and each query's milliseconds; and the CSR's figures over those."""
    peers, rows = shared("peers"), getattr(shared("workloads"), workload)(people)
    csr = peers.Csr(*rows)
    csr_build = [perf_counter() - csr.started, sum(part.nbytes for part in csr.graph) / 1e9]
    results = {}

    def add(name, build, trace, rename):
        contenders = {"csr": (csr.trace, as_they_are), name: (trace, rename)}
        times = [time_queries(contenders, people, *query) for query in peers.QUERIES]
        theirs, ours = ([1e3 * time[who] for time in times] for who in contenders)
        results.setdefault("CSR", (csr_build + theirs, None))
        results[name] = (build + ours, [a / b for a, b in zip(csr_build + theirs, build + ours, strict=True)])

    for name, (settings, rename) in variants(people).items():
        if name in chosen:
            before, graph = resident(), ContactGraph(**settings)
            build = [sum(feed(graph, rows, rename)), (resident() - before) / 1e9]
            for cases, levels in peers.QUERIES:
                check_same_people(graph, csr, peers.cases_for(people, cases, 1), levels, rename)
            add(name, build, graph.trace, rename)
            del graph
    if "DuckDB" in chosen:
        before, duck = resident(), peers.DuckDb(*rows)
        build = [perf_counter() - duck.started, (resident() - before) / 1e9]
        if duck.trace(peers.cases_for(people, 1, 1), 3) != csr.trace(peers.cases_for(people, 1, 1), 3):
            raise SystemExit("DuckDB and the CSR list different numbers of people")
        add("DuckDB", build, duck.trace, as_they_are)
    return results


def measures():
    return ["build, s", "memory, GB", *(f"{cases:,} x {levels}, ms" for cases, levels in shared("peers").QUERIES)]


def report(title, results):
    def cells(values, ratios):
        notes = [f" ({ratio:.2g}x)" if ratio < 10 else f" ({ratio:.0f}x)" for ratio in ratios or []]
        return [figure(value) + note for value, note in zip(values, notes or [""] * len(values), strict=True)]

    print_table([title, *measures()], [[name, *cells(*result)] for name, result in results.items()])


def plot(ratios, path):
    from matplotlib.figure import Figure

    picture = Figure(figsize=(7, 3.8), layout="constrained")
    axes, height = picture.subplots(), 0.8 / len(ratios)
    for place, (title, own) in enumerate(ratios.items()):
        bars = axes.barh([row + place * height for row in range(len(own))], own, height, label=title)
        axes.bar_label(bars, fmt="%.1f", padding=2)
    axes.set_yticks(
        [row + 0.4 - height / 2 for row in range(len(measures()))], [m.rsplit(",", 1)[0] for m in measures()]
    )
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set_xlabel("times better than the CSR (queries: cases x levels)")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    picture.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--people", type=int, default=1_000_000)
    parser.add_argument("--workload", choices=["zone", "town"], action="append")
    parser.add_argument("--plot", help="draw the ratios to this file")
    options = parser.parse_args()
    warnings.simplefilter("ignore", TraceWarning)  # Some of town's people met nobody.
    print("In brackets: how many times better than the CSR, whose queries ran in turn with that row's.\n")
    ratios = {}
    for workload in options.workload or ["zone", "town"]:
        title = f"{workload}, {options.people:,} people"
        results = measure(workload, options.people, variants(0))
        report(title, results)
        ratios[title] = results["ccqtrace"][1]
    report(f"zone, {DUCKDB_PEOPLE:,} people", measure("zone", DUCKDB_PEOPLE, ["ccqtrace", "DuckDB"]))
    if options.plot:
        plot(ratios, options.plot)


if __name__ == "__main__":
    main()
