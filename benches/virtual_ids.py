"""Virtual ids beside plain ids: `python benches/virtual_ids.py [ROWS]`. No token occurs twice."""

import sys
from statistics import median

import numpy as np
import pyarrow as pa
from ccqtrace import ContactGraph, VirtualIds, generate_key
from harness import figure, print_table, timed

PEOPLE, START, ROUNDS = 100_000, 1_583_402_400, 5


def measure(ids, a, b, time):
    """Median seconds of each call. They take turns, and every ingest has a new graph."""
    tokens = [pa.array(ids.issue(people, time), pa.large_string()) for people in (a, b)]
    if not np.array_equal(ids.resolve(tokens[0], time), a.to_numpy(zero_copy_only=False)):
        raise SystemExit("the tokens resolve to other people")
    calls = [
        lambda: ids.issue(a, time),
        lambda: ids.resolve(tokens[0], time),
        lambda: ids.ingest(ContactGraph(clock="data"), *tokens, time),
        lambda: ContactGraph(clock="data").ingest(a, b, time),
    ]
    return map(median, zip(*([timed(call) for call in calls] for _ in range(ROUNDS)), strict=True))


def main(rows=500_000):
    rng = np.random.default_rng(0)
    a = rng.integers(0, PEOPLE, rows)
    b, time = (a + rng.integers(1, PEOPLE, rows)) % PEOPLE, START + rng.integers(0, 86_400, rows)
    lines = []
    for name, kind, max_id_bytes in (("integers", pa.int64(), None), ("strings of up to 36 bytes", pa.string(), 36)):
        ids = VirtualIds(generate_key(), max_id_bytes=max_id_bytes)
        *own, plain = measure(ids, pa.array(a).cast(kind), pa.array(b).cast(kind), time)
        lines.append([name, *(figure(rows / seconds / 1e6) for seconds in (*own, plain)), figure(own[-1] / plain)])
    header = ["ids", "issue, M/s", "resolve, M/s", "ingest, M rows/s", "plain ingest, M rows/s", "ingest time / plain"]
    print_table(header, lines)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
