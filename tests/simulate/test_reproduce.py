"""The small version of `ccqtrace reproduce`, against theory. Nothing is asserted of times."""

import csv
import io
import sys
from pathlib import Path

import numpy as np
import pytest
from ccqtrace import ContactGraph
from ccqtrace._cli import main
from ccqtrace._experiments import theory
from ccqtrace._experiments.counts import extend_list
from ccqtrace.simulate import daily_contacts
from shared_folder import shared_file


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("reproduction")
    assert main(["reproduce", "--quick", "--out", str(path)]) == 0
    return path


def results(folder, experiment):
    with open(folder / "results.csv", encoding="utf-8") as file:
        return {row["quantity"]: row for row in csv.DictReader(file) if row["experiment"] == experiment}


def number(text):
    return float(text.replace(",", "").rstrip("%x MB"))


def test_the_worked_example_is_the_papers(folder):
    rows = results(folder, "example").values()
    assert len(rows) == 10
    assert [row["ours"] for row in rows] == [row["paper"] for row in rows]


@pytest.mark.parametrize(
    ("experiment", "count", "tolerance"),
    [("degrees", 6, {"rel": 0.03, "abs": 0.02}), ("counts", 12, {"rel": 0.15}), ("overflow", 12, {"rel": 0.05})],
)
def test_measurements_agree_with_theory(folder, experiment, count, tolerance):
    rows = results(folder, experiment)
    assert len(rows) == count
    ours, expected = ({name: number(row[key]) for name, row in rows.items()} for key in ("ours", "theory"))
    assert ours == pytest.approx(expected, **tolerance)


def test_theory_gives_the_known_values():
    assert theory.overflow_share(100_000, 10, 0) == pytest.approx(0.125, abs=0.0005)  # Poisson's.
    assert theory.overflow_share(100_000, 50, 0) == pytest.approx(0.056, abs=0.0005)
    assert theory.paper_bytes(10**6, 64, 1344) == pytest.approx(5.74e9, rel=0.001)
    assert [theory.chains(10, hops) for hops in (1, 2, 3)] == [10, 55, 220]


def test_sparse_queues_take_far_less_than_the_papers_formula(folder):
    row = results(folder, "space")["N = 20,000, pairs meet once"]
    assert 0 < number(row["ours"]) < number(row["theory"]) / 3


def test_time_is_measured_against_all_four(folder):
    assert [name.split()[0] for name in results(folder, "time")] == ["one", "N", "q", "L", "cases"]


def test_repeated_pairs_make_algorithm_1_list_wrongly(folder):
    rows = results(folder, "faults")
    wrong = [number(rows[f"wrongly listed per 100, generated, {share}% dependence"]["ours"]) for share in (0, 10, 50)]
    assert wrong[0] < wrong[1] < wrong[2]


def test_each_experiment_has_a_plot(folder):
    plots = {path.stem: path.read_bytes()[:4] for path in folder.glob("*.png")}
    assert plots == dict.fromkeys(["degrees", "counts", "overflow", "space", "time", "faults"], b"\x89PNG")


def test_keeping_the_list_starts_as_algorithm_1_and_never_searches_from_someone_on_it():
    graph = ContactGraph("10d", "1d")
    for day in daily_contacts(300, 10, contacts=8, window="10d", dependence=0.4):
        graph.ingest(day.a, day.b, day.time)
    for case in range(0, 40, 2):
        cases, known = np.array([case + 1, case]), np.zeros(300, bool)
        trace = graph.trace(cases, method="paper")
        assert extend_list(graph, cases, known) == list(trace.counts.values())
        assert np.flatnonzero(known).tolist() == sorted([*trace.person, *cases])
    known = np.isin(np.arange(300), graph.contacts(0).person)
    assert extend_list(graph, np.array([0]), known) == [0, 0, 0]


def faults(cli, *arguments):
    out = cli("reproduce --quick --only faults --format csv", *arguments).out
    return [row["ours"] for row in csv.DictReader(io.StringIO(out)) if "generated" not in row["quantity"]]


def test_a_files_errors_are_counted(cli):
    # The cases A, B, C and D truly expose 2, 3, 3 and 2. Through BC's first day, A reaches D, and D reaches A.
    Path("$late$.csv").write_text("a,b,time\nA,B,2020-03-05\nB,C,2020-03-01\nB,C,2020-03-06\nC,D,2020-03-03\n")
    assert faults(cli, "$late$.csv", "--slot", "1d") == ["0.00%", "20.00", "2 of 4"]


def test_the_real_logs_give_the_known_figures(cli):
    names = "workplace_InVS15_tij.dat.gz", "SFHH_tij.dat.gz", "hospital_lyon_contacts.dat.gz"
    found = faults(cli, "--min-sightings", 6, *(shared_file(f"data/{name}") for name in names))
    assert list(map(number, found[0::3])) == pytest.approx([2.0, 2.3, 1.5], abs=0.051)
    assert list(map(number, found[1::3])) == pytest.approx([4.3, 8.0, 5.5], abs=0.051)
    assert found[2::3] == ["203 of 212", "324 of 387", "66 of 72"]


def test_without_matplotlib_the_table_is_still_written(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install 'ccqtrace[plot]'" in cli("reproduce --quick --only degrees").err
    assert [path.name for path in Path("reproduction").iterdir()] == ["results.csv"]


def test_bad_input_is_refused_before_any_experiment(cli):
    Path("results.csv").write_text(log := "a,b,time\n1,2,2020-03-05T10:00\n")
    for line, cause in [
        ("absent.csv", "absent.csv"),
        ("results.csv --min-sightings 2", "no pair has that many sightings"),
        ("results.csv --only space", "add --only faults"),
        ("--slot 15", "slot needs a unit"),
        ("--out .", "would be overwritten"),
        ("--out results.csv", "results.csv"),
    ]:
        err = cli(f"reproduce {line}", status=2).err
        assert cause in err
        assert "Running" not in err
    assert Path("results.csv").read_text() == log
