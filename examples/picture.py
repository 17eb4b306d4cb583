"""Draws the README's picture from a made-up week on a ward: python examples/picture.py docs/images/trace.svg"""

import random
import sys

from ccqtrace import ContactGraph

MONDAY = 1_772_409_600  # 2026-03-02T00:00Z
HOUR, DAY = 3600, 86_400


def ward_trace():
    """Pairs of people meet once to three times, by day; two of them turn out to be cases."""
    rng = random.Random(58)

    def below(limit):
        return int(rng.random() * limit)  # Only random() gives the same numbers in every version of Python.

    rows = []
    for _ in range(55):
        a, first_day = below(40), below(6)
        b = (a + 1 + below(39)) % 40
        for day in range(first_day, min(first_day + 1 + below(3), 7)):
            rows.append((f"P{a + 1}", f"P{b + 1}", MONDAY + day * DAY + 7 * HOUR + below(14 * HOUR)))

    graph = ContactGraph(window="14d", slot="15min")
    graph.ingest(*zip(*rows, strict=True))
    return graph.trace(["P2", "P6"], levels=3)


if __name__ == "__main__":
    ward_trace().plot(sys.argv[1] if len(sys.argv) > 1 else "trace.svg")
