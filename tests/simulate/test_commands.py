import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
from ccqtrace import read_contacts
from ccqtrace.simulate import compare_levels, daily_contacts

LINE_LIST = "patient id,infected by,ward\n1,,North\n2,P1,North\n3,1,South\n4,3,South\n5,,East\n"


@pytest.mark.parametrize("name", ["log.csv", "log.csv.gz", "log.parquet"])
def test_simulate_writes_the_generators_rows(cli, name):
    err = cli(f"simulate {name} --people 50 --days 3 --contacts 8 --window 2d --dependence 0.2 --seed 4").err
    days = list(daily_contacts(50, 3, contacts=8, window="2d", dependence=0.2, seed=4))
    assert list(read_contacts(name)) == [row for day in days for row in day]
    assert "300 rows" in err
    assert [path.name for path in Path().iterdir()] == [name]


def test_simulate_writes_the_same_to_standard_output(cli):
    cli("simulate log.csv --people 20")
    assert cli("simulate - --people 20").out == Path("log.csv").read_text()


def test_simulate_replaces_a_file_only_when_told_and_only_with_a_whole_one(cli, monkeypatch):
    def interrupted(**settings):
        yield next(daily_contacts(**settings))
        raise KeyboardInterrupt

    Path("log.csv").write_text("mine")
    assert "--force" in cli("simulate log.csv", status=2).err
    with monkeypatch.context() as patch:
        patch.setattr("ccqtrace.simulate.daily_contacts", interrupted)
        cli("simulate log.csv --force", status=130)
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]
    cli("simulate log.csv --force --people 20")
    assert Path("log.csv").read_text().startswith("a,b,time\n")


def test_levels_gives_what_the_library_does(cli):
    cli("simulate log.csv --people 300 --contacts 14 --start 2999-01-01")  # A simulation may lie in the future.
    line = "levels log.csv --transmission 0.3 --latent 1d --delay 3d --uptake 0.9 --runs 50 --levels 4 --seed 2"
    model = {"transmission": 0.3, "latent": "1d", "delay": "3d", "uptake": 0.9, "runs": 50, "seed": 2}
    table = compare_levels(daily_contacts(300, 14, contacts=14), 4, **model)
    assert np.isnan(table.marginal_per_found[-1])

    rows = json.loads(cli(f"{line} --format json").out)
    assert [tuple(row.values()) for row in rows] == [tuple(None if x != x else x for x in row) for row in table]
    assert [int(row["found"]) for row in csv.DictReader(io.StringIO(cli(f"{line} --format csv").out))] == [*table.found]
    assert f"{table.share_found[0]:.1%}" in cli(line).out


def test_pathways_lists_the_patients_and_draws_them(cli):
    Path("list.csv").write_text(LINE_LIST)
    result = cli("pathways list.csv --format csv --plot trees.svg")
    assert result.out.splitlines()[0] == "person,source,generation,onward,cluster,cluster_size,ward"
    assert result.out.splitlines()[4] == "4,3,2,0,1,4,South"
    assert "5 patients in 2 clusters, the largest of 4" in result.err
    assert "<svg" in Path("trees.svg").read_text()


def test_pathways_shows_spreaders_and_irregular_rows(cli):
    Path("list.csv").write_text(LINE_LIST.replace("patient id,infected by", "Fall,Quelle"))
    line = "pathways list.csv --column person=Fall --column source=2"
    spreaders = json.loads(cli(f"{line} --show spreaders --format json").out)
    assert spreaders[0] == {"source": "1", "kind": "patient", "onward": 2, "descendants": 3}
    assert cli(f"{line} --show irregular").out.splitlines()[1].split() == ["3", "other", "spelling", "2", "P1"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("simulate log.xlsx", "must end in .csv"),
        ("simulate absent/log.csv", "no such folder"),
        ("simulate log.csv --people 1", "people must be at least 2"),
        ("simulate log.csv --dependence 10", "from 0 to 1"),
        ("levels absent.csv --uptake 60", "uptake must be"),
        ("levels absent.csv --levels many", "--levels must be"),
        ("levels absent.csv", "absent.csv"),
        ("pathways absent.csv", "absent.csv"),
        ("pathways list.csv --plot trees.png", ".svg or .html"),
        ("pathways list.csv --plot list.csv", "would be overwritten"),
        ("pathways list.csv --column person", "ROLE=NAME"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(cli, line, cause):
    Path("list.csv").write_text(LINE_LIST)
    result = cli(line, status=2)
    assert cause in result.err
    assert not result.out
    assert [path.name for path in Path().iterdir()] == ["list.csv"]
