"""Time `read_contacts` against pyarrow alone on one CSV file, and show that the command's memory stays bounded.

Usage: python benches/read_csv.py [ROWS]     (10 million by default; needs about 1.5 GB)
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from ccqtrace import read_contacts
from pyarrow import csv

PEOPLE = 100_000
ROUNDS = 5
START, TWO_WEEKS = 1_584_000_000, 14 * 86_400
# The kernel's own high-water mark: getrusage would include that of this larger parent process.
PEAK = (
    "import sys; from ccqtrace._cli import main; main(sys.argv[1:]);"
    "print([line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')][0])"
)


def write(path, rows, *, people=PEOPLE, text_ids=False, iso=False):
    random = np.random.default_rng(0)
    a = random.integers(0, people, rows)
    b = (a + random.integers(1, people, rows)) % people
    seconds = np.sort(random.integers(START, START + TWO_WEEKS, rows))
    if text_ids:
        a, b = (pc.binary_join_element_wise("P", pa.array(ids).cast(pa.string()), "") for ids in (a, b))
    table = pa.table({"time": seconds.astype("datetime64[s]") if iso else seconds, "a": a, "b": b})
    csv.write_csv(table, path, csv.WriteOptions(quoting_style="none"))


def best_times(path, readers):
    """The best of several rounds, taken in turns so that both readers meet the same noise."""
    best = [float("inf")] * len(readers)
    for _ in range(ROUNDS):
        for index, reader in enumerate(readers):
            started = time.perf_counter()
            reader(path)
            best[index] = min(best[index], time.perf_counter() - started)
    return best


def pyarrow_to_numpy(path):
    return [column.to_numpy() for column in csv.read_csv(path).columns]


def main(rows):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "contacts.csv")
        print(f"{rows:,} rows             pyarrow   and to NumPy   read_contacts   ratio to each")
        for label, kind in [("integers", {}), ("ISO times", {"iso": True}), ("text ids", {"text_ids": True})]:
            write(path, rows, **kind)
            alone, converted, ours = best_times(path, [csv.read_csv, pyarrow_to_numpy, read_contacts])
            print(
                f"{label:<26}{alone:7.2f} s{converted:13.2f} s{ours:14.2f} s{ours / alone:8.2f}{ours / converted:8.2f}"
            )
        if sys.platform != "linux":
            return
        print("\nPeak memory of `ccqtrace trace` with a graph too small to count (20 people):")
        for count in (rows // 10, rows // 2, rows, 2 * rows):
            write(path, count, people=20)
            command = [sys.executable, "-c", PEAK, "trace", str(path), "--case", "1"]
            kilobytes = int(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1])
            print(f"{count:>12,} rows, {path.stat().st_size / 1e6:4.0f} MB on disk: {kilobytes / 1e3:4.0f} MB")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000)
