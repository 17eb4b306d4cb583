import os
import shutil
import stat
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest
from attachments import records_of, replace_records
from ccqtrace import ContactGraph, InputError, Outbreak, StoreError, TraceWarning, generate_key
from ccqtrace._graph.verification import verify

WRITES = [
    lambda graph: graph.ingest(1, 3, 0),
    lambda graph: graph.rollover(slots=1),
    lambda graph: graph.forget(1),
    lambda graph: graph.merge(1, 2),
    lambda graph: graph.remove(1),
    lambda graph: graph.withdraw(1, 2, 0),
    lambda graph: graph.resize("1d"),
    lambda graph: graph.change_key(None),
    lambda graph: replace_records(graph, "name", []),
]


@pytest.mark.parametrize("as_id", [int, "P{}".format])
def test_a_durable_graph_and_its_reader_follow_a_graph_in_memory(folder, key, contents, as_id):
    random, settings = np.random.default_rng(3), {"window": "50min", "slot": "1min", "clock": "data"}
    plain, durable = ContactGraph(**settings), ContactGraph.open(folder, key=key, **settings)
    reader = ContactGraph.open(folder, key=key, read_only=True)
    for step in range(150):
        a, b = ([as_id(person) for person in column] for column in random.integers(40, size=(2, 30)).tolist())
        time, action = 120 * step - random.integers(1200, size=30), random.integers(12)
        for graph in (plain, durable):
            if action == 0:
                graph.forget(a[:2], block=step % 3 == 0)
            elif action == 1:
                graph.remove(a[0], time[0] - 600, time[0])
            elif action == 2:
                graph.merge(as_id(100 + step), a[0])
            elif action == 3:
                graph.rollover(120 * step + 600)
            else:
                graph.ingest(a, b, time, end=time + time % 200, on_error="skip")
        if step % 7 == 0:
            durable.close()
            durable = ContactGraph.open(folder, key=key)
        reader.refresh()
        assert contents(reader) == contents(durable) == contents(plain)
    assert plain.stats().edges > 50


def test_a_batch_of_many_groups_is_replayed(folder, contents):
    with ContactGraph.open(folder, clock="data") as graph:
        people = np.arange(40_000)
        graph.ingest(people, people + 1, people)
        assert contents(ContactGraph.open(folder, read_only=True)) == contents(graph)


def test_a_refused_batch_is_not_logged(folder):
    with ContactGraph.open(folder, clock="data") as graph, pytest.raises(InputError):
        graph.ingest([1, 2], [3, 2], 0)
    assert ContactGraph.open(folder).now is None


def test_settings_are_remembered_and_only_hints_may_change(folder):
    made = ContactGraph.open(folder, window="2d", slot="1h", tz="Europe/Paris", clock="data")
    made.close()
    for name, value in [("window", "3d"), ("slot", "30min"), ("tz", "UTC"), ("clock", "wall")]:
        with pytest.raises(InputError, match=f"{name} conflicts"):
            ContactGraph.open(folder, **{name: value})
    with pytest.raises(InputError, match="widow is not a setting"):
        ContactGraph.open(folder, widow="2d")
    assert repr(ContactGraph.open(folder, window="48h", expected_contacts=8, threads=1)) == repr(made)


def test_bad_arguments_and_readers_make_no_folder(folder):
    with pytest.raises(InputError):
        ContactGraph.open(folder, window=14)
    with pytest.raises(StoreError, match="no store"):
        ContactGraph.open(folder, read_only=True)
    assert not folder.exists()


def test_verify_finds_no_store_in_an_empty_folder(tmp_path):
    with pytest.raises(StoreError, match="no store") as raised:
        verify(tmp_path)
    assert "read_only" not in str(raised.value)


def test_a_file_or_a_folder_of_other_things_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for path, cause in [(tmp_path, "other files"), (tmp_path / "notes.txt", "this is a file")]:
        with pytest.raises(StoreError, match=cause):
            ContactGraph.open(path)
    assert os.listdir(tmp_path) == ["notes.txt"]


def test_there_is_one_writer_until_it_is_closed_or_dropped(folder):
    with ContactGraph.open(folder), pytest.raises(StoreError, match="locked"):
        ContactGraph.open(folder)
    ContactGraph.open(folder).rollover()
    assert ContactGraph.open(folder).now is not None


@pytest.mark.parametrize("write", WRITES)
def test_closed_and_read_only_graphs_answer_but_take_no_writes(folder, contents, write):
    with ContactGraph.open(folder, clock="data") as closed:
        closed.ingest(1, 2, 0)
    before = contents(closed)
    for graph, cause in [(closed, "closed"), (ContactGraph.open(folder, read_only=True), "read-only")]:
        with pytest.raises(StoreError, match=cause):
            write(graph)
        assert contents(graph) == before
        graph.close()


def test_disk_use_stays_bounded_when_the_same_rows_keep_coming(folder):
    people, sizes = np.arange(5000), []
    with ContactGraph.open(folder, clock="data") as graph:
        for _ in range(200):
            graph.ingest(people % 50, 50 + people % 70, people)
            sizes.append((folder / "data").stat().st_size)
    assert max(sizes) < 2 * max(graph.stats().bytes, 2**18) < 200 * sizes[0]


def test_garbage_after_the_log_is_dropped_and_a_cut_record_warns(folder, tmp_path, key):
    with ContactGraph.open(folder, key=key, clock="data") as graph:
        graph.ingest(1, 2, 0)
        graph.ingest(1, 3, 0)
        crashed = shutil.copytree(folder, tmp_path / "crashed")
    with (folder / "data").open("ab") as data:
        data.write(bytes(range(99)))
    with ContactGraph.open(folder, key=key) as graph:
        graph.ingest(1, 4, 0)
    assert verify(folder, key=key).edges == 3

    os.truncate(crashed / "data", (crashed / "data").stat().st_size - 3)
    with pytest.raises(StoreError, match="cut short"):
        verify(crashed, key=key)
    with pytest.warns(TraceWarning, match="cut short"):
        assert ContactGraph.open(crashed, key=key).contacts(1).person.tolist() == [2]


@pytest.mark.parametrize("name", ["head", "data"])
def test_a_missing_file_is_an_error_and_no_new_store(folder, name):
    ContactGraph.open(folder).close()
    (folder / name).unlink()
    for look in (ContactGraph.open, verify):
        with pytest.raises(StoreError, match=f'"{name}" is missing'):
            look(folder)


@pytest.mark.skipif(os.name != "posix", reason="elsewhere an open file can't be deleted")
def test_a_writer_whose_folder_was_deleted_does_not_write_into_the_void(folder):
    with ContactGraph.open(folder) as graph:
        shutil.rmtree(folder)
        with pytest.raises(StoreError, match="deleted"):
            graph.rollover()


def test_a_reader_does_not_slip_into_another_store(folder):
    ContactGraph.open(folder).close()
    reader = ContactGraph.open(folder, read_only=True)
    shutil.rmtree(folder)
    ContactGraph.open(folder, slot="1h").close()
    with pytest.raises(StoreError, match="another store"):
        reader.refresh()


def test_the_key_can_be_changed_set_and_taken_off(folder):
    keys = [None, generate_key(), generate_key(), None]
    for step, (old, new) in enumerate(pairwise(keys)):
        with ContactGraph.open(folder, key=old, clock="data") as graph:
            reader = ContactGraph.open(folder, key=old, read_only=True)
            graph.change_key(new)
            graph.ingest(0, step + 1, 0)
        for stale in (reader.refresh, lambda old=old: ContactGraph.open(folder, key=old)):
            with pytest.raises(StoreError, match="key"):
                stale()
        assert verify(folder, key=new).edges == step + 1


def test_attachments_are_kept_and_reach_readers_at_a_refresh(folder, key):
    assert Outbreak.names(ContactGraph()) == []
    with ContactGraph.open(folder, key=key) as graph:
        reader = ContactGraph.open(folder, key=key, read_only=True)
        replace_records(graph, "../x", [b"superseded"])
        replace_records(graph, "../x", [b"one", b"", b"two"])
        Outbreak.open(graph, "logged", "ebola")
        assert (records_of(reader, "../x"), Outbreak.names(reader)) == ([], [])
        reader.refresh()
    assert (records_of(reader, "../x"), Outbreak.names(reader)) == ([b"one", b"", b"two"], ["logged"])
    assert b"superseded" not in (folder / "data").read_bytes()
    assert (b"../x" in (folder / "data").read_bytes()) == (key is None)


def test_threads_write_while_readers_refresh(folder, contents):
    graph = ContactGraph.open(folder, clock="data")
    reader = ContactGraph.open(folder, read_only=True)

    def work(person):
        graph.ingest(person, [1000, 1001], 0)
        if person % 5 == 0:
            graph.forget(-1)
        reader.refresh()
        assert len(reader.contacts(person)) == 2

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(100)))
    assert contents(reader) == contents(graph)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_the_folder_is_private_and_found_after_a_change_of_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ContactGraph.open("a/b") as graph:
        monkeypatch.chdir("a")
        graph.forget(1)
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in tmp_path.rglob("*")}
    assert modes == {"a": 0o700, "b": 0o700, ".lock": 0o600, "head": 0o600, "data": 0o600}


def test_a_log_of_millions_of_rows_opens_as_the_writer_has_it(folder):
    rng = np.random.default_rng(0)
    with ContactGraph.open(folder, clock="data") as graph:
        # Opening gathers four million rows at a time, which here ends inside the third call's.
        for hour in range(4):
            a, step = rng.integers(1, 50_000, size=(2, 1_500_000))
            graph.ingest(a, a + step, 3600 * hour + rng.integers(3600, size=len(a)))
        with ContactGraph.open(folder, read_only=True) as reader:
            assert (reader.now, reader.stats().edges) == (graph.now, graph.stats().edges)
            for column in ("person", "via", "first_contact", "last_contact"):
                assert np.array_equal(reader.trace(7, 3)[column], graph.trace(7, 3)[column])
