import base64
import re
import string
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from ccqtrace import ContactGraph, InputError, VirtualIds, generate_key

KEY = bytes(range(32))
START = 1_583_402_400  # 2020-03-05T10:00Z, where a period starts.
PERIOD, SKEW = 900, 120

# Made by another implementation (OpenSSL's) from docs/virtual-ids.md, with the nonce a0 a1 ... ab.
# Phones hold such tokens: they must resolve for ever.
VECTORS = [
    ({}, 17, START, "AQAAAAAAGthooKGio6Slpqeoqaqrt-OrdDKsmeUsS5bym1bj6CAC0q-hO3Gi"),
    ({"period": "1d"}, -2, -1, "Af__________oKGio6SlpqeoqaqrIj9Q8NTX1Ge7OKWfHaRyofM84f5qauMz"),
    ({"max_id_bytes": 12}, "P17", START, "AQAAAAAAGthooKGio6SlpqeoqaqrkE3v643rYOKXizSqjWue7qKUv_2KCjnkh3m3YjE"),
]


@pytest.fixture(params=["int", "str"])
def kind(request):
    return request.param


@pytest.fixture
def ids(kind):
    return VirtualIds(KEY, max_id_bytes=12 if kind == "str" else None)


@pytest.fixture
def named(kind):
    return lambda numbers: [f"P{number}" if kind == "str" else int(number) for number in numbers]


def new_graph(**settings):
    return ContactGraph(clock="data", **settings)


def reasons(report):
    return dict(report.rejected)


@pytest.mark.parametrize(("settings", "person", "time", "token"), VECTORS)
def test_the_format_is_pinned(settings, person, time, token):
    ids = VirtualIds(KEY, **settings)
    assert ids.resolve(token, time) == person
    fresh = ids.issue(person, time)
    assert (len(fresh), fresh[:12]) == (len(token), token[:12])
    assert ids.resolve(fresh, time) == person


@pytest.mark.parametrize(
    ("max_id_bytes", "people"),
    [
        (None, [0, -1, 7, 2**63 - 1, -(2**63)]),
        (1, ["7", "\0"]),
        (8, ["7", "007", "7\0", "éééé", "\N{GRINNING FACE}", "12345678"]),
        (255, ["7", "x" * 255]),
    ],
)
def test_ids_come_back_exactly_from_tokens_of_one_length(max_id_bytes, people):
    ids = VirtualIds(KEY, max_id_bytes=max_id_bytes)
    tokens = ids.issue(people, START)
    assert ids.resolve(tokens, START).tolist() == people
    assert len(set(map(len, tokens))) == 1
    assert all(re.fullmatch("A[A-Za-z0-9_-]+", token) for token in tokens)


def test_one_persons_tokens_share_only_their_period(ids, named):
    tokens = ids.issue(named([17])[0], np.full(10_000, START))
    raw = np.array([list(base64.urlsafe_b64decode(token + "==")) for token in tokens], np.uint8)
    assert len(np.unique(raw[:, 9:21], axis=0)) == len(tokens)
    assert (raw[:, :9] == raw[0, :9]).all()
    assert np.abs(np.unpackbits(raw[:, 9:], axis=1).mean(axis=0) - 0.5).max() < 0.04  # Eight standard deviations.


def test_ingesting_tokens_equals_ingesting_people(ids, named):
    rng = np.random.default_rng(1)
    a = rng.integers(0, 3000, 20_000)
    a, b = named(a), named((a + rng.integers(1, 3000, len(a))) % 3000)
    time = START + rng.integers(0, 6000 * PERIOD, len(a))  # More periods than the cache of keys holds.
    plain, virtual = new_graph(window="70d"), new_graph(window="70d", threads=1)
    plain.ingest(a, b, time)
    assert ids.ingest(virtual, ids.issue(a, time), ids.issue(b, time), time).accepted == len(a)
    expected = list(plain.trace(a[:3], levels=None))
    assert len(expected) > 1000
    assert list(virtual.trace(a[:3], levels=None)) == expected


@pytest.mark.parametrize("start", [START, 0, -PERIOD])
@pytest.mark.parametrize("skew", [0, SKEW])
def test_a_token_is_good_for_its_period_and_the_skew(start, skew):
    ids = VirtualIds(KEY, skew=f"{skew}s")
    for token in ids.issue(17, [start, start + PERIOD - 0.5]):
        times = [start - skew - 0.5, start - skew, start + PERIOD + skew - 0.5, start + PERIOD + skew]
        assert ids.resolve(token, times, on_error="skip").tolist() == [None, 17, 17, None]


def test_two_phones_may_be_in_different_periods_at_the_edge(ids, named):
    old, new = ids.issue(named([1, 2]), [START - 1, START])
    report = ids.ingest(new_graph(), old, new, [START - SKEW - 1, START - 5, START + 5, START + SKEW], on_error="skip")
    assert report.accepted == 2
    assert reasons(report) == {
        0: "b is a virtual id used before its period",
        3: "a is a virtual id used after its period",
    }


def test_an_interval_must_lie_wholly_in_the_period(ids, named):
    a, b = ids.issue(named([1, 2]), START)
    limit, graph = START + PERIOD + SKEW, new_graph(slot="1min")
    starts, ends = [START, START, START - SKEW - 1, START], [limit, limit + 0.5, START + 5, 2**63 - 1]
    report = ids.ingest(graph, a, b, starts, end=ends, on_error="skip")
    assert report.rejected.row.tolist() == [1, 2, 3]
    assert graph.contacts(named([1])[0]).duration.tolist()[0].total_seconds() == PERIOD + SKEW
    assert ids.resolve(a, starts, end=ends, on_error="skip").mask.tolist() == [False, True, True, True]


def test_a_date_is_its_whole_day():
    day, daily, quick = date(2020, 3, 5), VirtualIds(KEY, "1d"), VirtualIds(KEY)
    assert daily.ingest(new_graph(), *daily.issue([1, 2], day), day).accepted == 1
    with pytest.raises(InputError, match="spans several periods"):
        quick.issue(1, day)
    with pytest.raises(InputError, match="after its period"):
        quick.resolve(quick.issue(1, "2020-03-05T00:00"), day)


@pytest.mark.parametrize("slot", ["15min", "1d"])
def test_local_times_are_read_in_the_graphs_zone(slot):
    tokens = VirtualIds(KEY, tz="Asia/Tokyo").issue([1, 2], "2020-03-05 19:00")
    ids = VirtualIds(KEY)
    assert ids.resolve(tokens, START).tolist() == [1, 2]
    assert ids.ingest(new_graph(slot=slot, tz="Asia/Tokyo"), *tokens, "2020-03-05 19:00").accepted == 1
    assert ids.ingest(new_graph(slot=slot), *tokens, "2020-03-05 19:00", on_error="skip").accepted == 0


def test_no_change_to_a_token_goes_unnoticed(ids, kind, named):
    token = ids.issue(named([17])[0], START)
    letters = string.ascii_letters + string.digits + "-_+/= é"
    changed = {token[:place] + letter + token[place + 1 :] for place in range(len(token)) for letter in letters}
    changed |= {token[:length] for length in range(len(token))} | {token + "=", token + "A", token * 1000}
    lenient = VirtualIds(KEY, skew="1000000d", max_id_bytes=12 if kind == "str" else None)
    assert lenient.resolve([token, *changed - {token}], START, on_error="skip").count() == 1


@pytest.mark.parametrize(
    ("issuer", "reader"),
    [
        ({"key": bytes(32)}, {}),
        ({"period": "30min"}, {}),
        ({"max_id_bytes": 7}, {}),  # These tokens are as long as those of integers.
        ({}, {"max_id_bytes": 7}),
    ],
)
def test_tokens_of_other_settings_are_forged(issuer, reader):
    token = VirtualIds(**{"key": KEY, **issuer}).issue("P17" if "max_id_bytes" in issuer else 17, 0)
    with pytest.raises(InputError, match="row 0: token is forged"):
        VirtualIds(KEY, **reader).resolve(token, 0)


def test_bad_rows_are_reported_or_store_nothing(ids, named):
    people = named([424242, 2, 3])
    one, two, three = ids.issue(people, START)
    forged = two[:30] + ("B" if two[30] == "A" else "A") + two[31:]
    rows = [
        (one, two, START),
        (one, forged, START),
        (None, two, START),
        (424242, two, START),
        ("P424242", two, START),
        (one, ids.issue(people[0], START), START),
        (one, three, "noon"),
        (one, three, START + 86_400 * 365),
    ]
    graph, columns = new_graph(), list(zip(*rows, strict=True))
    with pytest.raises(InputError, match="row 1: b is forged"):
        ids.ingest(graph, *columns)
    assert (graph.now, graph.stats().edges) == (None, 0)

    report = ids.ingest(graph, *columns, on_error="skip")
    assert (report.rows, report.accepted, report.expired, report.blocked) == (8, 1, 0, 0)
    causes = ["b is forged", "a is missing", "a is a number, and", "a is not a virtual", "same", "time ", "after its"]
    assert report.rejected.row.tolist() == list(range(1, 8))
    for cause, reason in zip(causes, report.rejected.reason, strict=True):
        assert cause in reason
        assert "424242" not in reason
    assert graph.contacts(people[0]).person.tolist() == [people[1]]
    assert graph.now == np.datetime64(START, "s")


def test_a_batch_of_nothing_or_of_only_bad_rows(ids):
    graph = new_graph()
    assert len(ids.issue([], START)) == len(ids.resolve([], [])) == ids.ingest(graph, [], [], []).rows == 0
    assert len(ids.ingest(graph, ["x", "y"], np.arange(2), START, on_error="skip").rejected) == 2
    assert ids.resolve("x", START, on_error="skip") is None
    assert graph.now is None


def test_resolved_columns_go_beside_real_ids(ids, named):
    me, other = named([1, 2])
    graph, seen = new_graph(), ids.resolve([ids.issue(other, START), "x"], START, on_error="skip")
    assert reasons(graph.ingest(me, seen, START, on_error="skip")) == {1: "b is missing"}
    assert graph.contacts(me).person.tolist() == [other]


@pytest.mark.parametrize(
    "column",
    [
        pa.array,
        lambda tokens: pa.array(["x", *tokens], pa.large_string())[1:],
        lambda tokens: pa.chunked_array([tokens[:1], tokens[1:]], pa.string_view()),
        lambda tokens: pa.array(tokens).dictionary_encode(),
        pd.Series,
        pl.Series,
        iter,
    ],
)
def test_any_column_of_text_will_do(ids, named, column):
    graph, tokens = new_graph(), ids.issue(named([1, 2, 3]), START).tolist()
    report = ids.ingest(graph, tokens[0], column([tokens[1], None, tokens[2]]), iter([START] * 3), on_error="skip")
    assert reasons(report) == {1: "b is missing"}
    assert graph.contacts(named([1])[0]).person.tolist() == named([2, 3])


def test_a_durable_graph_keeps_the_people_and_its_block_list(ids, named, tmp_path):
    people = named([1, 2, 3])
    tokens = ids.issue(people, START)
    with ContactGraph.open(tmp_path / "store", key=KEY, clock="data") as graph:
        graph.forget(people[2], block=True)
        report = ids.ingest(graph, tokens[0], [*tokens[1:], "x"], START, on_error="skip")
        assert (report.accepted, report.blocked, len(report.rejected)) == (1, 1, 1)
        assert ids.ingest(graph, tokens[2], "x", START, on_error="skip").blocked == 0
        with pytest.raises(InputError, match="row 0: time"):
            ids.ingest(graph, tokens[0], tokens[1], START + PERIOD, advance=False)
    with ContactGraph.open(tmp_path / "store", key=KEY) as graph:
        assert graph.contacts(people[0]).person.tolist() == [people[1]]


def test_a_zoned_graph():
    pytest.importorskip("distributed")
    from ccqtrace.zones import ZonedGraph

    ids = VirtualIds(generate_key())
    one, two, three = ids.issue([1, 2, 3], START)
    rows, zone = ([one, two, "x", one], [two, three, one, three], START), ["north", "south", "north", "west"]
    with ZonedGraph.local(["north", "south"], workers=1, clock="data") as graph:
        with pytest.raises(InputError, match="row 2: a is not a virtual id"):
            ids.ingest(graph, *rows, zone=zone)
        assert graph.now is None
        assert ids.ingest(graph, *rows, zone=zone, on_error="skip").rejected.row.tolist() == [2, 3]
        assert graph.trace(1).counts == {1: 1, 2: 1}


def test_threads_share_one_issuer(ids, named):
    def round_trip(offset):
        people = named(range(offset, offset + 9000))
        return ids.resolve(ids.issue(people, START), START).tolist() == people

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(round_trip, range(4)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: VirtualIds(None), "key must be 32 bytes"),
        (lambda: VirtualIds(KEY.hex()), "key must be 32 bytes"),
        (lambda: VirtualIds(KEY[1:]), "has 31"),
        (lambda: VirtualIds(KEY, 900), "period needs a unit"),
        (lambda: VirtualIds(KEY, "0s"), "period must be at least a second"),
        (lambda: VirtualIds(KEY, "1.5s"), "period must be a whole number"),
        (lambda: VirtualIds(KEY, skew="9" * 30 + "d"), "skew must be"),
        (lambda: VirtualIds(KEY, max_id_bytes=0), "at least 1"),
        (lambda: VirtualIds(KEY, max_id_bytes=256), "at most 255"),
        (lambda: VirtualIds(KEY).issue([1, "P2"], START), "row 1: person is a string, which needs max_id_bytes"),
        (lambda: VirtualIds(KEY, max_id_bytes=3).issue(1, START), "row 0: person is a number, but max_id_bytes"),
        (lambda: VirtualIds(KEY, max_id_bytes=3).issue(["abc", "éé"], START), "row 1: person is longer"),
        (lambda: VirtualIds(KEY).issue([1, None], START), "row 1: person is missing"),
        (lambda: VirtualIds(KEY).issue([1, 2], None), "row 0: time is missing"),
        (lambda: VirtualIds(KEY).issue(1, np.array([-(2**63)])), "row 0: time is out of range"),
        (lambda: VirtualIds(KEY).issue([1, 2], [START] * 3), "differ in length"),
        (lambda: VirtualIds(KEY).issue({1, 2}, START), "is a set"),
        (lambda: VirtualIds(KEY).resolve("x", START, on_error="ignore"), "on_error must be"),
        (lambda: VirtualIds(KEY).ingest([], "x", "y", START), "graph must be"),
    ],
)
def test_bad_arguments_name_their_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_repr_holds_no_key():
    assert repr(VirtualIds(KEY)) == "<VirtualIds period='15min', skew='2min', max_id_bytes=None, tz='UTC'>"
