import numpy as np
import pytest
from ccqtrace import InputError, TraceWarning, read_contacts
from ccqtrace.simulate import compare_levels, daily_contacts
from shared_folder import shared_file

DAYS = list(daily_contacts(3000, 8, contacts=8, window="8d"))  # One contact a person a day.
WHOLE = {name: np.concatenate([day[name] for day in DAYS]) for name in ("a", "b", "time")}


def rows(table):
    return [row[:4] for row in table]


@pytest.mark.parametrize(("latent", "slot"), [("0s", "1d"), ("1d", "1d"), ("36h", "1d"), ("100min", "15min")])
def test_with_everyone_on_the_app_and_no_limit_every_infection_is_listed(latent, slot):
    table = compare_levels(DAYS, transmission=0.4, latent=latent, delay="5d", slot=slot, runs=60)
    assert table.found[0] < table.found[-1] == table.infections[0] < table.listed[-1]
    assert table.share_found[-1] == 1


@pytest.mark.parametrize("latent", ["0s", "1d", "2d"])
def test_if_every_meeting_infects_the_list_is_exactly_the_infected(latent):
    table = compare_levels(DAYS, transmission=1, latent=latent, delay="4d", slot="1d", runs=40)
    assert table.listed[-1] == table.found[-1] == table.infections[0]


def test_every_infection_is_listed_on_a_real_log():
    contacts = read_contacts(shared_file("data/hospital_lyon_contacts.dat.gz"), time_unit="s")
    table = compare_levels(contacts, transmission=0.002, latent="6h", delay="2d", slot="20s", runs=40)
    assert table.found[0] < table.found[-1] == table.infections[0]


def test_counts_agree_with_a_branching_process():
    # Over 3 days with a day's latency there are C(3, k) chains of k hops, each infecting with the chance 0.5^k.
    table = compare_levels(DAYS, 4, transmission=0.5, latent="1d", delay="3d", slot="1d", runs=2000)
    assert table.listed / 2000 == pytest.approx([3, 6, 7, 7], rel=0.06)
    assert table.found / 2000 == pytest.approx([1.5, 2.25, 2.375, 2.375], rel=0.08)
    assert table.marginal_per_found[:3] == pytest.approx([2, 4, 8], rel=0.15)
    assert np.isnan(table.marginal_per_found[3])
    assert table.listed_per_found == pytest.approx(table.listed / table.found)


def test_a_chain_is_found_only_if_all_on_it_carry_the_app():
    model = {"transmission": 0.5, "latent": "1d", "delay": "3d", "slot": "1d", "runs": 2000}
    everyone, some = compare_levels(DAYS, 2, **model), compare_levels(DAYS, 2, uptake=0.7, **model)
    assert some.infections[0] == everyone.infections[0]
    assert np.diff(some.found, prepend=0) / np.diff(everyone.found, prepend=0) == pytest.approx([0.49, 0.343], abs=0.06)
    assert compare_levels(DAYS, 2, uptake=0, **model | {"runs": 20}).listed.tolist() == [0, 0]


def test_the_result_depends_on_the_set_of_contacts_alone():
    import pandas as pd
    import polars as pl
    import pyarrow as pa

    expected = rows(compare_levels(DAYS, runs=30, transmission=0.3))
    twice = {name: np.tile(WHOLE[source], 2)[::-1] for name, source in (("a", "b"), ("b", "a"), ("time", "time"))}
    named = WHOLE | {end: [f"P{person:05}" for person in WHOLE[end]] for end in "ab"}
    polars = pl.DataFrame(WHOLE | {"time": WHOLE["time"].astype("datetime64[ms]")})
    for contacts in (WHOLE, twice, named, pd.DataFrame(WHOLE), polars, pa.table(WHOLE), iter(DAYS)):
        assert rows(compare_levels(contacts, runs=30, transmission=0.3)) == expected
    assert rows(compare_levels(DAYS, runs=30, transmission=0.3, seed=1)) != expected


def test_an_interval_is_a_chance_in_each_of_its_slots():
    pair = {"a": [1], "b": [2], "time": [0], "end": [3 * 900]}
    table = compare_levels(pair, transmission=0.2, delay="45min", runs=2000)
    assert table.infections[0] / 2000 == pytest.approx(1 - 0.8**3, abs=0.04)


def test_no_infections_warns():
    with pytest.warns(TraceWarning, match="nobody was infected"):
        assert np.isnan(compare_levels(DAYS, transmission=0, runs=5).share_found).all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"delay": "9d"}, "delay is longer than the log, which covers 8d"),
        ({"delay": "0s"}, "delay must be longer than zero"),
        ({"latent": 2}, "latent needs a unit"),
        ({"slot": "0s"}, "slot must be"),
        ({"uptake": 60}, "uptake must be a number from 0 to 1"),
        ({"transmission": True}, "transmission must be a number"),
        ({"levels": 0}, "levels must be at least 1"),
        ({"runs": 0}, "runs must be at least 1"),
        ({"contacts": []}, "contacts has no rows"),
        ({"contacts": "log.csv"}, "contacts must be a table"),
        ({"contacts": None}, "contacts must be a table"),
        ({"contacts": {"a": [1], "b": [2]}}, "contacts must be a table"),
        ({"contacts": {"a": [1, None], "b": [2, 3], "time": 0}}, "a is missing"),
        ({"contacts": {"a": [1, 3], "b": [2, 3], "time": 0}}, "the same person"),
        ({"contacts": {"a": 1, "b": 2, "time": 0, "end": 10**12}}, "use fewer, or a longer slot"),
    ],
)
def test_bad_input_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        compare_levels(**{"contacts": DAYS} | change)
