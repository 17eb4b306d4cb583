"""Settings, limits and memory."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from ccqtrace import ContactGraph, InputError

DAY = 86_400


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"window": "131073s", "slot": "1s"}, "131,073 slots, and the limit is 131,072"),
        ({"window": "0s"}, "window must be longer"),
        ({"window": 14}, "needs a unit"),
        ({"slot": "500ms"}, "at least one"),
        ({"slot": "1.5s"}, "whole number of seconds"),
        ({"slot": f"{10**20}d"}, "billion years"),
        ({"expected_people": 10**12}, "expected_people must be at most 250,000,000"),
        ({"expected_people": -1}, "expected_people must be at least 0"),
        ({"expected_contacts": 0}, "expected_contacts must be at least 1"),
        ({"threads": 0}, "threads must be at least 1"),
        ({"threads": True}, "threads must be an integer"),
        ({"clock": "fast"}, 'clock must be "wall" or "data"'),
        ({"tz": "Mars/Olympus"}, "tz"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        ContactGraph(**settings)


def test_the_largest_hints_take_no_memory():
    graph = ContactGraph(expected_people=250_000_000, expected_contacts=250_000_000, threads=10**6)
    graph.ingest(1, 2, 0)
    assert graph.stats().bytes < 10**6


@pytest.mark.parametrize(("hint", "rows"), [(250_000_000, 5000), (0, 1_300_000)])
def test_few_people_with_large_ids_take_little_memory(hint, rows):
    rng, graph = np.random.default_rng(1), ContactGraph(expected_people=hint)
    graph.ingest(*rng.choice(rng.integers(10**7, size=100), (2, rows)), 0, on_error="skip")
    assert graph.stats().bytes < 3 * 10**6


def test_many_long_rows_of_one_pair_need_one_ring():
    graph = ContactGraph("131072s", "1s")
    graph.ingest(1, np.full(300_000, 2), 0, end=130_000)
    assert graph.stats().bytes < 10**7


def test_overflow_share_counts_entries_past_each_persons_first_q():
    graph = ContactGraph(expected_contacts=2)
    graph.ingest(0, [1, 2, 3, 4, 5], 0)
    assert graph.stats().overflow_share == 3 / 10


def random_day(rng, day, people, spell):
    a, b = rng.integers(people, size=(2, 8 * people)) + day * people // 4
    return spell(a[a != b]), spell(b[a != b]), day * DAY + rng.integers(DAY, size=np.count_nonzero(a != b))


SPELLINGS = pytest.mark.parametrize("spell", [lambda ids: ids, lambda ids: -ids << 20, lambda ids: ids.astype(str)])


@SPELLINGS
@pytest.mark.parametrize("threads", [2, 8])
def test_memory_is_level_without_purge_while_people_come_and_go(spell, threads):
    rng, graph, sizes = np.random.default_rng(1), ContactGraph("4d", "1h", threads=threads), []
    for day in range(40):
        graph.ingest(*random_day(rng, day, 6000, spell))
        sizes.append(graph.stats().bytes)
    assert max(sizes[12:]) < 1.1 * min(sizes[12:])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux takes single pages back")
def test_rising_ids_leave_no_memory_behind_and_an_old_one_can_come_back():
    rng, graph, sizes = np.random.default_rng(1), ContactGraph("2d", "1h", threads=2), []
    for day in range(30):
        graph.ingest(*random_day(rng, day, 6000, lambda ids: 16 * ids))
        graph.ingest(0, 1, day * DAY)  # Two people never leave.
        sizes.append(graph.stats().bytes)
    assert max(sizes[20:]) < 1.1 * max(sizes[4:10])
    graph.ingest([0, 100_000], [100_000, 200_000], graph.now)
    assert graph.trace(0, 2).person.tolist() == [1, 100_000, 200_000]


@SPELLINGS
def test_memory_does_not_depend_on_the_timing_of_threads(spell):
    # One thread and two have the same number of shards.
    rng, graphs = np.random.default_rng(1), [ContactGraph("4d", "1h", threads=threads) for threads in (1, 2, 2)]
    for day in range(16):
        rows = random_day(rng, day, 6000, spell)
        for graph in graphs:
            graph.ingest(*rows)
        assert len({graph.stats().bytes for graph in graphs}) == 1


@pytest.mark.parametrize("threads", [1, 2])
def test_a_long_batch_of_text_keeps_its_rows_apart_while_newcomers_keep_arriving(threads):
    pa = pytest.importorskip("pyarrow")
    rows, bad = np.arange(150_000), [0, 1023, 1024, 32_768, 65_535, 65_536, 149_999]
    a, b = (rows // 3).astype(str), (rows // 2 + 60_000).astype(str)
    a[bad] = ""
    b[70_000] = a[70_000]
    graph = ContactGraph(threads=threads)
    report = graph.ingest(pa.array(["unused", *a.tolist()])[1:], pa.array(b), 0, on_error="skip")
    assert report.rejected.row.tolist() == sorted([*bad, 70_000])
    edges, good = graph.edges(), (a != "") & (a != b)
    assert set(map(frozenset, zip(edges.a, edges.b, strict=True))) == set(
        map(frozenset, zip(a[good], b[good], strict=True))
    )


@SPELLINGS
@pytest.mark.parametrize("days_kept", [0, 1])
def test_purge_gives_back_what_has_expired_and_changes_no_answer(spell, days_kept):
    rng, graph = np.random.default_rng(1), ContactGraph("8d", "1h")
    for day in range(8):
        graph.ingest(*random_day(rng, day, 8000, spell))
    full, case = graph.stats().bytes, spell(np.array([18_000]))
    graph.rollover(slots=24 * (8 - days_kept))
    graph.ingest(case, spell(np.array([18_001])), graph.now)
    before = list(graph.trace(case, None))
    graph.purge()
    assert graph.stats().bytes < full * (0.4 if days_kept else 0.02)
    assert list(graph.trace(case, None)) == before


def test_a_pair_at_twenty_second_slots_costs_far_less_than_a_full_ring():
    rng, graph = np.random.default_rng(1), ContactGraph("14d", "20s")
    pairs = np.repeat(np.arange(20_000), 12)
    graph.ingest(pairs, pairs + 1, rng.integers(14 * DAY, size=len(pairs)))
    assert graph.stats().bytes / graph.stats().edges < 7560 / 10


def test_no_struct_of_the_bindings_hides_its_fields_errors_in_a_type_error():
    sources = list((Path(__file__).parents[2] / "rust/bindings/src").rglob("*.rs"))
    derived = re.compile(r"derive\([^)]*FromPyObject[^{;]*\bstruct\b")
    assert sources
    assert [path.name for path in sources if derived.search(path.read_text())] == [], "use #[apply(from_fields)]"


def test_no_repr_holds_an_id():
    graph = ContactGraph()
    report = graph.ingest(["secret-1", "secret-2"], "secret-2", 0, on_error="skip")
    assert "secret" not in repr([graph, report, graph.stats(), graph.queue("secret-1", "secret-2")])


def test_importing_loads_nothing_heavy():
    code = "import sys, ccqtrace; print(sorted({'pandas', 'pyarrow', 'click', 'rich', 'dask'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
