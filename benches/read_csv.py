"""Time `read_contacts` against pyarrow alone on one CSV file, and show that the command's memory stays bounded.

Usage: python benches/read_csv.py [ROWS]     (10 million by default: under a minute, and about 1.5 GB)
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
from ccqtrace import read_contacts
from harness import figure, print_table, timed
from pyarrow import csv

PEOPLE = 100_000
ROUNDS = 2
START, TWO_WEEKS = 1_584_000_000, 14 * 86_400
# The kernel's own high-water mark: getrusage would include that of this larger parent process.
PEAK = (
    "import sys; from ccqtrace._cli import main; main(sys.argv[1:]);"
    "print([line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')][0])"
)


def contacts(rows, people):
    random = np.random.default_rng(0)
    a = random.integers(0, people, rows)
    b = (a + random.integers(1, people, rows)) % people
    return {"time": np.sort(random.integers(START, START + TWO_WEEKS, rows)), "a": a, "b": b}


def write(path, columns):
    csv.write_csv(pa.table(columns), path, csv.WriteOptions(quoting_style="none"))


def as_text(values, spell):
    """Spelling each distinct value once is far quicker than spelling every row."""
    least = values.min()
    return spell(np.arange(least, values.max() + 1)).take(values - least)


def kinds(columns):
    """The same rows in three spellings: a label, and the columns."""
    yield "Integer ids, seconds", columns
    times = as_text(columns["time"], lambda seconds: pa.array(seconds.astype("datetime64[s]")).cast(pa.string()))
    yield "Integer ids, ISO times", columns | {"time": times}
    ids = {name: as_text(columns[name], lambda ids: pa.array([f"P{id}" for id in ids])) for name in "ab"}
    yield "Text ids, seconds", columns | ids


def then_numpy(read, convert):
    """The seconds to read a file, and those until all its columns are in NumPy."""
    tables = []
    reading = timed(lambda: tables.append(read()))
    return reading, reading + timed(lambda: [convert(tables[0], name) for name in ("time", "a", "b")])


def compare(path):
    """The best of several rounds, taken in turns so that both readers meet the same noise."""
    rounds = [
        (
            then_numpy(lambda: csv.read_csv(path), lambda table, name: table[name].to_numpy()),
            then_numpy(lambda: read_contacts(path), getattr),
        )
        for _ in range(ROUNDS)
    ]
    theirs, ours = np.min(rounds, axis=0)
    return [figure(value) for value in (theirs[0], *(ours / theirs), ours[1] / theirs[0])]


def peak_megabytes(path, copies):
    command = [sys.executable, "-c", PEAK, "trace", *[str(path)] * copies, "--case", "1"]
    return figure(int(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1]) / 1e3)


def main(rows):
    with tempfile.TemporaryDirectory() as folder:
        path, results = Path(folder, "contacts.csv"), []
        for label, columns in kinds(contacts(rows, PEOPLE)):
            write(path, columns)
            results.append([label, *compare(path)])
        ratios = ["reading", "both with columns in NumPy", "ours in NumPy, to pyarrow alone"]
        print_table([f"{rows:,} rows", "pyarrow, s", *ratios], results)
        if sys.platform == "linux":
            write(path, contacts(rows, 20))  # A graph too small to count.
            peaks = [[f"{copies * rows:,}", peak_megabytes(path, copies)] for copies in (1, 2)]
            print_table(["rows", "peak memory of `ccqtrace trace`, MB"], peaks)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000)
