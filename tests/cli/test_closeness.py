"""Sightings, room visits and minimum durations on the command line."""

import pytest
from shared_folder import shared_file


def minutes(a, b, which, metres=1.0, offset=0):
    return "".join(f"{1583139600 + 60 * minute + offset},{a},{b},{metres},{-50 - 10 * metres}\n" for minute in which)


PHONES = (
    "time,a,b,distance,rssi\n"
    + minutes(1, 2, range(7, 22))  # Fifteen minutes, across two slots.
    + (minutes(1, 3, range(8)) + minutes(3, 1, range(8)))  # Eight minutes, from both phones.
    + minutes(1, 4, range(20), metres=3)
    + minutes(1, 5, [*range(7), *range(9, 16)])  # Sixteen minutes, with a pause of two.
)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", "2 3 4 5"),
        ("--max-distance 2", "2 3 5"),
        ("--min-rssi -70", "2 3 5"),
        ("--min-length 15min", "2 4"),
        ("--max-distance 2 --sighting 1min --gap 2min --min-length 15min", "2 5"),
        ("--min-length 15min --at 2020-03-02T09:14", "4"),
        ("--min-length 15min --window 15min", "2 4"),
        ("--min-duration 15min", "2 4"),
        ("--min-duration 15min --gap 2min", "2 4 5"),
    ],
)
def test_sightings(options, expected, trace, streaming):
    assert list(trace(PHONES, f"--case 1 {options}").levels) == expected.split()


def test_with_a_minimum_duration_the_slot_is_the_files_step(trace):
    assert "The slot is 1min, the file's own sampling step" in trace(PHONES, "--case 1 --min-duration 15min").err
    assert "slots of 5min" in trace(PHONES, "--case 1 --min-duration 15min --slot 5min").err


def test_the_step_of_devices_that_keep_their_own_beat(trace):
    log = "time,a,b,distance,rssi\n" + minutes(1, 2, range(15), offset=7) + minutes(1, 3, range(14), offset=18)
    result = trace(log, "--case 1 --min-duration 15min")
    assert (list(result.levels), "The slot is 1min" in result.err) == (["2"], True)


def test_a_step_too_fine_for_the_window(trace):
    result = trace("start,end,a,b\n1,1000,1,2\n3,500,1,3\n", "--case 1 --min-duration 15min")
    assert (list(result.levels), "The slot is 10s" in result.err) == (["2"], True)


def test_when_nothing_is_close_enough_the_command_says_so(trace):
    assert trace(PHONES, "--case 1 --max-distance 0.1").refused("no row is within the limit")
    assert trace(PHONES, "--case 1 --min-length 1h").refused("no episode")


VISITS = """date,person,room,enter,leave
2020-03-02,1,101,09:00,10:00
2020-03-02,2,101,09:55,10:30
2020-03-02,3,101,11:00,11:30
2020-03-02,4,ICU,09:00,10:00
2020-03-02,101,ICU,09:00,10:00
"""


@pytest.mark.parametrize(
    ("options", "expected"),
    [("", "2"), ("--linger 2h", "2 3"), ("--linger 1h", "2"), ("--linger 65min --min-length 10min", "2")],
)
def test_room_visits(options, expected, trace, streaming):
    assert list(trace(VISITS, f"--case 1 --levels 1 {options}").levels) == expected.split()


def test_visits_and_contacts_do_not_mix(trace):
    assert trace(VISITS, "other.csv --case 1", other="0 1 2").refused("files of one kind")


def test_the_hospital_log_gets_twenty_second_slots(run):
    result = run(
        "trace --case 1365 --min-duration 15min --format csv", shared_file("data/hospital_lyon_contacts.dat.gz")
    )
    assert "The slot is 20s" in result.err
    assert result.rows


def test_two_spellings_of_a_room_lose_no_contact_unnoticed(trace):
    visits = "person,room,enter,leave\nJo\xa0B,day room,0,600\nP2,{},0,600\n"
    pasted = trace(visits.format("day\xa0room"), "--case", "Jo B")
    assert pasted.levels == {"P2": 1}
    assert "warning" not in pasted.err
    for other in ("Day Room", "day  room"):
        assert "differ only in letter case or spacing" in trace(visits.format(other), "--case P2").err
