import copy

import numpy as np
import pytest
from ccqtrace import ContactGraph, Disease, InputError, Outbreak

HOUR = 3600
DISEASE = Disease("test", infectious_before="2d", follow_up="7d")


def on_disk(folder):
    return b"".join(path.read_bytes() for path in folder.iterdir())


def pairs(graph):
    edges = graph.edges()
    return list(zip(edges.a.tolist(), edges.b.tolist(), strict=True))


def test_someone_forgotten_is_in_no_answer_register_or_file(folder):
    with ContactGraph.open(folder, clock="data") as graph:
        graph.ingest(["case", "SECRET", "case"], ["SECRET", "beyond", "other"], [0, HOUR, HOUR])
        for name in ("not-open", "open"):
            outbreak = Outbreak.open(graph, name, DISEASE)
            outbreak.confirm("case", HOUR)
            assert "SECRET" in outbreak.update().person
        reader = ContactGraph.open(folder, read_only=True)
        assert b"SECRET" in on_disk(folder)
        graph.forget("SECRET", block=True)
        graph.ingest("SECRET", "other", HOUR)
        graph.remove("SECRET")
        assert b"SECRET" not in on_disk(folder)
        assert "SECRET" not in repr(list(outbreak.changes()) + list(outbreak.contacts))
    reader.refresh()
    for each in (graph, reader, ContactGraph.open(folder)):
        assert (pairs(each), each.stats().people) == ([("case", "other")], 2)


def test_a_reader_that_refreshed_and_closed_has_nobody_forgotten_in_its_register(folder):
    with ContactGraph.open(folder, clock="data") as graph:
        Outbreak.open(graph, "register", DISEASE).confirm(["SECRET", "other"], 0)
        with ContactGraph.open(folder, read_only=True) as reader:
            outbreak = Outbreak.open(reader, "register", DISEASE)
            graph.forget("SECRET")
            reader.refresh()
    assert outbreak.cases.person.tolist() == ["other"]


def test_a_key_hides_every_id_and_setting(folder, tmp_path, key):
    with ContactGraph.open(folder, key=key, tz="Europe/Paris", clock="data") as graph:
        graph.ingest("IN-SNAPSHOT", "other", 0)
        graph.forget("nobody")
        graph.ingest("IN-LOG", "other", 0)
        graph.save(tmp_path / "graph", key=key)
    for stored in (on_disk(folder), (tmp_path / "graph").read_bytes()):
        assert [text in stored for text in (b"IN-SNAPSHOT", b"IN-LOG", b"Paris")] == [key is None] * 3


@pytest.mark.parametrize("as_id", [int, str])
def test_blocked_rows_are_counted_for_ever_and_move_nothing(folder, tmp_path, as_id):
    one, two, three, four = map(as_id, (1, 2, 3, 4))
    with ContactGraph.open(folder, clock="data") as graph:
        graph.forget([one], block=True)
        graph.forget({four})
        graph.save(tmp_path / "graph")
    for each in (ContactGraph.open(folder), ContactGraph.load(tmp_path / "graph"), copy.copy(graph)):
        report = each.ingest(
            [one, two, two, two, one], [two, one, four, two, three], [9e6, 0, 0, 0, None], on_error="skip"
        )
        assert (report.rows, report.accepted, report.blocked, report.rejected.row.tolist()) == (5, 1, 2, [3, 4])
        assert (pairs(each), each.now) == ([(two, four)], np.datetime64(0, "s"))


def test_a_large_batch_is_filtered_by_the_block_list():
    graph, people = ContactGraph(clock="data"), np.arange(30_000)
    graph.forget(people[::10], block=True)
    report = graph.ingest(people[:-1], people[1:], 0)
    assert (report.blocked, graph.stats().people) == (5999, 27_000)


def test_a_newcomer_inherits_nothing_from_someone_forgotten():
    graph = ContactGraph("2h", "1h", clock="data")
    graph.ingest("gone", ["old", "recent"], [0, HOUR])
    graph.ingest("old", "recent", 2 * HOUR)
    graph.forget("gone")
    graph.ingest("new", "recent", 2 * HOUR)
    assert pairs(graph) == pairs(copy.copy(graph)) == [("new", "recent"), ("old", "recent")]


def test_merge_loses_no_contact_but_those_between_the_two(folder):
    with ContactGraph.open(folder, window="4h", slot="1h", clock="data") as graph:
        graph.ingest(["keep", "TWICE", "TWICE", "TWICE"], ["x", "x", "y", "keep"], np.array([0, 2, 3, 1]) * HOUR)
        outbreak = Outbreak.open(graph, "register", DISEASE)
        outbreak.confirm("TWICE", 48 * HOUR)
        graph.merge("keep", "TWICE")
        assert outbreak.cases.person.tolist() == ["keep"]
        assert b"TWICE" not in on_disk(folder)
    for each in (graph, ContactGraph.open(folder)):
        assert pairs(each) == [("keep", "x"), ("keep", "y")]
        assert (str(each.queue("x", "keep")), str(each.queue("keep", "y"))) == ("1010", "0001")


def test_remove_takes_the_slots_from_since_to_until_at_both_ends():
    graph = ContactGraph("5d", "1d", tz="Asia/Tokyo", clock="data")
    graph.ingest([1, 2], [2, 3], "2020-03-01", end="2020-03-05")
    graph.remove(1, "2020-03-02", "2020-03-03")
    assert [str(graph.queue(*pair)) for pair in ((1, 2), (2, 1), (2, 3))] == ["10011", "10011", "11111"]
    graph.remove(2, since="2020-03-05")
    graph.remove(3, until="2020-03-01")
    assert [str(graph.queue(*pair)) for pair in ((1, 2), (2, 3))] == ["10010", "01110"]
    graph.remove(1)
    assert pairs(graph) == [(2, 3)]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda graph: graph.forget([1, None]), "missing"),
        (lambda graph: graph.forget("1"), "integers"),
        (lambda graph: graph.forget(1, block="yes"), "True or False"),
        (lambda graph: graph.merge(1, 1.0), "same person"),
        (lambda graph: graph.merge(1, [2]), "one id"),
        (lambda graph: graph.merge(9, 1), "blocked"),
        (lambda graph: graph.remove(1, 10, 5), "since is after until"),
    ],
)
def test_a_bad_call_changes_nothing(folder, call, cause):
    with ContactGraph.open(folder, clock="data") as graph:
        graph.ingest(1, 2, 0)
        graph.forget(9, block=True)
        with pytest.raises(InputError, match=cause):
            call(graph)
        graph.ingest(2, 3, 0)
        assert pairs(graph) == [(1, 2), (2, 3)]


@pytest.mark.parametrize("then", [ContactGraph.close, ContactGraph.purge, lambda graph: graph.rollover(slots=5)])
@pytest.mark.parametrize("in_snapshot", [False, True])
def test_expired_contacts_leave_the_disk_at_close_purge_or_half_a_window_later(folder, then, in_snapshot):
    graph = ContactGraph.open(folder, window="10h", slot="1h", clock="data")
    graph.ingest(["EXPIRED", "live"], "other", [0, 9 * HOUR])
    if in_snapshot:
        graph.forget("nobody")
    graph.rollover(slots=1)
    assert b"EXPIRED" in on_disk(folder)
    then(graph)
    assert b"EXPIRED" not in on_disk(folder)
    assert pairs(ContactGraph.open(folder, read_only=True)) == [("live", "other")]
