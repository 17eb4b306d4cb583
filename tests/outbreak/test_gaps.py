"""What a register says where it can't know: forgotten people, and retractions that reach behind the window."""

import io
import warnings

import pandas as pd
import pyarrow as pa
import pytest
from ccqtrace import ContactGraph, Outbreak, TraceWarning
from register_model import DAY, changed, disease, meet


@pytest.mark.parametrize("ids", [(1, 2, -3, 2**63 - 1), ("A", "B", "C", "D")])
def test_a_forgotten_source_is_missing_and_nobody_else_is_named_instead(tmp_path, ids):
    a, b, c, d = ids
    with ContactGraph.open(tmp_path, window="5d", slot="1d", clock="data") as graph:
        graph.ingest([a, b, c], [b, c, d], 0)
        outbreak = Outbreak.open(graph, "test", disease())
        outbreak.confirm(a, 0)
        outbreak.update()
        graph.forget(a)
        assert [hop[:2] for hop in outbreak.path(b)] == [(None, b)]
    with ContactGraph.open(tmp_path) as graph:
        outbreak = Outbreak.open(graph, "test", disease())
        assert [hop[:2] for hop in outbreak.path(c)] == [(None, b), (b, c)]
        graph.forget(b)
        assert [hop[:2] for hop in outbreak.path(d)] == [(None, c), (c, d)]
        for table in (outbreak.contacts, outbreak.changes(), outbreak.update()):
            assert [row[:4] for row in table] == [(c, 2, None, None), (d, 3, c, None)]
            assert table.to_pandas().via.dropna().tolist() == [c]
            arrow, text = pa.table(table), io.StringIO()
            assert arrow["via"].to_pylist() == [None, c]
            assert arrow["case"].type == arrow["person"].type
            table.to_csv(text)
            assert [line.split(",")[2:4] for line in text.getvalue().splitlines()[1:]] == [["", ""], [str(c), ""]]


def test_a_chain_from_someone_forgotten_never_enters_the_tree(graph):
    meet(graph, 0, "AB", "BC")
    outbreak = Outbreak(graph, disease())
    outbreak.confirm("A", 0)
    outbreak.update()
    graph.forget("A")
    outbreak.confirm(["B", "C"], 0)
    assert changed(outbreak.update()) == [("B", "confirmed"), ("C", "confirmed")]
    assert len(outbreak.tree) == 0


def confirmed_on_day_3(graph, levels=3):
    meet(graph, 0, "AB")
    meet(graph, 1, "BC", "CD")
    meet(graph, 3, "BE")
    outbreak = Outbreak(graph, disease(), levels=levels)
    outbreak.confirm("A", 0)
    outbreak.update()
    outbreak.confirm("B", 3 * DAY)
    outbreak.update()
    return outbreak


def test_a_contact_confirmed_and_retracted_within_the_window_is_as_before(graph):
    outbreak = confirmed_on_day_3(graph)
    outbreak.retract("B")
    assert changed(outbreak.update()) == [("B", "added"), ("C", "added"), ("E", "amended"), ("D", "added")]
    assert len(outbreak.tree) == 0


def test_a_retraction_warns_if_a_restored_source_has_expired_contacts(graph):
    outbreak = confirmed_on_day_3(graph)
    graph.rollover(8 * DAY)
    outbreak.retract("B")
    with pytest.warns(TraceWarning, match="a retraction changes chains"):
        assert changed(outbreak.update()) == [("B", "added"), ("C", "added"), ("E", "amended")]  # Not D.
    assert len(outbreak.update()) == 0


def test_a_retraction_that_misses_nobody_is_quiet(graph):
    outbreak = confirmed_on_day_3(graph, levels=2)
    graph.rollover(8 * DAY)
    outbreak.retract("B")
    assert changed(outbreak.update()) == [("B", "added"), ("C", "added"), ("E", "amended")]


def test_a_retraction_warns_if_the_exposure_of_the_case_itself_is_no_longer_kept(graph):
    outbreak = confirmed_on_day_3(graph)
    graph.rollover(13 * DAY)
    outbreak.update()
    outbreak.retract("B")
    with pytest.warns(TraceWarning, match="a retraction changes chains"):
        assert changed(outbreak.update()) == [("E", "withdrawn")]  # Through A and B, E had a day to go.


def test_a_result_that_comes_after_release_keeps_the_source_if_the_onset_did_not(graph):
    meet(graph, 0, "AB", "AC")
    outbreak = Outbreak(graph, disease("2d"))
    outbreak.confirm("A", 0)
    outbreak.update()
    graph.rollover(4 * DAY)
    assert changed(outbreak.update()) == [("B", "released"), ("C", "released")]
    outbreak.confirm(["B", "C"], [2 * DAY, 3 * DAY])
    assert len(outbreak.update()) == 0
    assert [row[:4] for row in outbreak.tree] == [("B", 1, "A", "A")]


def test_onsets_that_pandas_made_midnights_warn_where_they_cut_the_last_day():
    onsets = pd.to_datetime(pd.Series(["2021-03-05", "2021-03-06"]))
    outbreak = Outbreak(ContactGraph(), "measles")
    with pytest.warns(TraceWarning, match="onset is a midnight"):
        outbreak.confirm([1, 2], onsets)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        outbreak.confirm([1, 2], onsets, isolated="2021-03-07")
        Outbreak(ContactGraph(), "ebola").confirm([1, 2], onsets)
