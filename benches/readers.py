"""How long a one-level trace waits beside durable ingests, a compaction, an erasure and a long `trace_each`.

Also the memory that a reader takes to follow a compaction, and how soon Ctrl-C stops a large ingest.
A million people need about 10 GB.
"""

import argparse
import os
import signal
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path
from statistics import median

import numpy as np
import psutil
from ccqtrace import ContactGraph
from harness import add_workload_options, figure, print_table, resident, shared, timed, workload

KEY, WINDOW, HOURS = bytes(32), 14 * 86_400, 12


def fill(graph, rows):
    for batch in zip(*(np.array_split(column, 56) for column in rows), strict=True):
        graph.ingest(*batch)
    return graph


def next_hours(rows):
    return [(np.array(a), np.array(b), t + WINDOW) for a, b, t in islice(shared("workloads").hours(*rows), HOURS + 3)]


def waits(graph, hours, people):
    """The seconds of each short trace, and of each `trace_each`, while a writer works through `hours`."""
    random, short, long = np.random.default_rng(0), [], []
    few = timed(lambda: graph.trace_each(np.arange(20), 3, counts_only=True))
    cases = np.arange(min(int(20 / few), people))  # About a second's worth.

    def write():
        for hour, batch in enumerate(hours):
            graph.ingest(*batch)
            if hour == len(hours) // 3:
                graph.change_key(KEY)  # A compaction.
            if hour == 2 * len(hours) // 3:
                graph.forget(people - 1)

    def survey():
        while not writing.done():
            long.append(timed(lambda: graph.trace_each(cases, 3, counts_only=True)))

    with ThreadPoolExecutor(2) as pool:
        writing = pool.submit(write)
        surveying = pool.submit(survey)
        while not writing.done():
            short.append(timed(graph.trace, int(random.integers(people - 1)), 1))
            time.sleep(0.001)
        writing.result()
        surveying.result()
    return short, long


def refresh_over_compaction(graph, folder, hours):
    """The seconds that it takes, and the most memory that it adds as a share of the graph's."""
    with ContactGraph.open(folder, key=KEY, read_only=True) as reader, ThreadPoolExecutor(1) as pool:
        for batch in hours:
            graph.ingest(*batch)
        graph.change_key(KEY)
        before = most = resident()
        refreshing = pool.submit(timed, reader.refresh)
        while not refreshing.done():
            most = max(most, psutil.Process().memory_info().rss)
            time.sleep(0.005)
        assert reader.stats().edges == graph.stats().edges
        return refreshing.result(), (most - before) / graph.stats().bytes


def slowest_ctrl_c(batch):
    """The longest that Ctrl-C takes, at later and later moments, until the batch has begun to commit."""
    graph, waits, delay = ContactGraph(clock="data"), [], 0.02
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts with it ignored.
    while graph.now is None:
        # From another process, since a thread of this one would first wait for the GIL.
        started = time.perf_counter()
        with subprocess.Popen(["sh", "-c", f"sleep {delay}; kill -INT {os.getpid()}"]):
            try:
                graph.ingest(*batch)
                time.sleep(delay + 1)
            except KeyboardInterrupt:
                if graph.now is None:
                    waits.append(time.perf_counter() - started - delay)
        delay *= 1.5
    return max(waits)


def measure(rows, folder):
    people, hours, memory = int(rows[0].max()) + 1, next_hours(rows), fill(ContactGraph(clock="data"), rows)
    hour = median(timed(memory.ingest, *batch) for batch in hours)
    del memory
    with ContactGraph.open(folder, key=KEY, clock="data") as graph:
        short, long = waits(fill(graph, rows), hours[:HOURS], people)
        refresh, growth = refresh_over_compaction(graph, folder, hours[HOURS:])
    del graph
    large = [np.array(column) for column in rows]
    table = [
        ["an hourly batch in memory", hour],
        ["`trace_each`, median", median(long)],
        [f"one-level trace, median of {len(short):,}", median(short)],
        ["one-level trace, 99.9th percentile", np.quantile(short, 0.999)],
        ["one-level trace, slowest", max(short)],
        [f"`refresh` over a compaction, which adds {growth:.0%} of the graph's memory", refresh],
        [f"Ctrl-C in an ingest of {len(large[0]):,} rows, slowest", slowest_ctrl_c(large)],
    ]
    header = [f"{people:,} people", "ms", "hourly batches"]
    print_table(header, [[name, figure(1000 * seconds), figure(seconds / hour)] for name, seconds in table])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    add_workload_options(parser)
    parser.add_argument("--folder", help="chooses the disk")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as scratch:
        measure(workload(options), Path(scratch, "store"))
