"""What keeping a graph costs, as ratios to the same work in memory.

Usage: python benches/store.py [PEOPLE] [FOLDER]     (100,000 by default; a million needs about 5 GB)

Each person has 64 contacts in 14 days, and each pair meets three times on average. FOLDER chooses the disk.
"""

import os
import sys
import tempfile
import time
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from ccqtrace import ContactGraph, generate_key

START, HOURS, DEGREE = 1_600_041_600, 14 * 24, 64
seconds, processor_seconds = Counter(), Counter()


@contextmanager
def timing(name):
    started, used = time.perf_counter(), time.process_time()
    yield
    seconds[name] += time.perf_counter() - started
    processor_seconds[name] += time.process_time() - used


def hourly_rows(people):
    random = np.random.default_rng(0)
    a = random.integers(people, size=people * DEGREE // 2, dtype=np.int32)
    b = (a + random.integers(1, people, size=len(a), dtype=np.int32)) % people
    meetings = np.repeat(np.arange(len(a), dtype=np.int32), 1 + random.poisson(2, len(a)))
    random.shuffle(meetings)
    return [(a[pairs], b[pairs]) for pairs in np.array_split(meetings, HOURS)]


def batches(hours, first_hour):
    for hour, (a, b) in enumerate(hours, first_hour):
        yield a.astype(np.int64), b.astype(np.int64), START + 3600 * hour + np.arange(len(a)) * 3600 // len(a)


def ingest_side_by_side(memory, durable, hours, first_hour):
    """Takes turns by the day, so that both graphs meet the same noise."""
    seconds.clear()
    processor_seconds.clear()
    for day in range(0, len(hours), 24):
        for name, graph in (("memory", memory), ("durable", durable)):
            for batch in batches(hours[day : day + 24], first_hour + day):
                with timing(name):
                    graph.ingest(*batch)
    return seconds["memory"], seconds["durable"]


def measure(hours, folder, key):
    memory = ContactGraph(clock="data")
    with ContactGraph.open(folder / "store", key=key, clock="data") as durable:
        ingest, logged = ingest_side_by_side(memory, durable, hours, 0)
        ingest_work = processor_seconds["memory"]
        print(f"  durable ingest, first window   {ingest / logged:5.0%} of the speed in memory ({ingest:.2f} s)")
        steady, logged = ingest_side_by_side(memory, durable, hours, HOURS)
        print(f"  durable ingest, second window  {steady / logged:5.0%} of the speed in memory ({steady:.2f} s)")
        memory.purge()
        held, used = memory.stats().bytes, sum(path.stat().st_size for path in (folder / "store").iterdir())
        print(f"  folder                         {used / held:5.0%} of the graph's memory ({held / 1e6:.0f} MB)")
    del durable
    with timing("save"):
        memory.save(folder / "file", key=key)
    edges = memory.stats().edges
    del memory
    with timing("load"):
        loaded = ContactGraph.load(folder / "file", key=key)
    assert loaded.stats().edges == edges
    print(f"  saved file                     {os.path.getsize(folder / 'file') / held:5.0%} of the graph's memory")
    for name in ("save", "load"):
        share, work = seconds[name] / ingest, processor_seconds[name] / ingest_work
        print(f"  {name:30} {share:5.0%} of the time to ingest ({seconds[name]:.2f} s), {work:.0%} of its CPU time")


if __name__ == "__main__":
    rows = hourly_rows(int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
    for title, secret in (("plain", None), ("encrypted", generate_key())):
        print(title)
        with tempfile.TemporaryDirectory(dir=sys.argv[2] if len(sys.argv) > 2 else None) as scratch:
            measure(rows, Path(scratch), secret)
