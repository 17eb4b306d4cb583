"""From a search's findings to the next state, and the changes between the two lists."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

from .._values import Timeline
from .._values.columns import Mask
from .chains import by_owner, chains_to, standing
from .columns import Columns, find, renumbering, size, stack, take
from .dates import follow_up_end, slot_of, start_of
from .reading import Findings
from .state import AT_CASE, CHANGES, CONTACT_COLUMNS, State

_ADDED, _AMENDED, _RELEASED, _WITHDRAWN, _CONFIRMED = range(len(CHANGES))


def updated(state: State, found: Findings, follow_up: timedelta, timeline: Timeline) -> tuple[State, Columns]:
    """Return the next state, and the changes that lead to its list."""
    now, old = found.now or 0, state["contacts"]
    node, before, time, _ = found.steps
    steps = {"person": found.nodes["person"][node], "before": before.copy(), "time": _utc(time, now, timeline)}
    cases, roots = state["cases"], np.flatnonzero(before == AT_CASE)
    steps["time"][roots] = cases["since"][find(steps["person"][roots], cases["person"])]
    reached = _rows(found, steps, follow_up, timeline)
    is_followed = reached["follow_up_until"] > timeline.from_axis(now * timeline.slot_seconds)

    is_case = np.zeros(size(found.nodes), bool)
    is_case[found.case_nodes] = True
    changes = _changes(old, reached, is_followed, is_case)
    changes["sequence"] = np.arange(state.sequence + 1, state.sequence + 1 + size(changes))

    confirmed = np.append(old["step"][is_case[old["node"]]], _confirmed_after_release(state, follow_up, timeline))
    origins = by_owner(stack(state["origins"], chains_to(state["steps"], confirmed)))
    following = state.with_tables(
        cases=cases | {"is_traced": np.ones(size(cases), bool), "is_known": cases["is_known"] | found.case_is_known},
        contacts=take(reached, is_followed),
        steps=steps,
        origins=standing(origins, cases, timeline),
        nodes=found.nodes,
        groups={"values": found.groups},
        runs={"values": found.runs},
    )
    history = (*state.changes, changes) if size(changes) else state.changes
    following = replace(following, changes=history, now=now, sequence=state.sequence + size(changes))
    return keeping_nodes(following, found.is_used), changes


def _confirmed_after_release(state: State, follow_up: timedelta, timeline: Timeline) -> NDArray[np.int32]:
    """The steps that listed new cases who are no longer on the list, but fell ill before their follow-up was over."""
    steps, new = state["steps"], take(state["cases"], ~state["cases"]["is_traced"])
    if not size(new):
        return np.empty(0, np.int32)
    is_released = np.ones(size(new), bool)
    listed = find(state["contacts"]["person"], new["person"])
    is_released[listed[listed >= 0]] = False
    case = find(steps["person"], new["person"])
    own = np.flatnonzero((case >= 0) & (steps["before"] != AT_CASE))
    over = follow_up_end(slot_of(steps["time"][own], timeline), follow_up, timeline)
    own = own[is_released[case[own]] & (new["onset"][case[own]] < over)]
    return own[np.unique(case[own], return_index=True)[1]].astype(np.int32)  # Steps are in the order of their levels.


def _utc(times: NDArray[np.int32], now: int, timeline: Timeline) -> NDArray[np.int64]:
    return start_of(times + np.int64(now), timeline)


def _rows(found: Findings, steps: Columns, follow_up: timedelta, timeline: Timeline) -> Columns:
    """Everyone whom a chain reaches, whether or not their follow-up is over."""
    step, level, case, last_contact, last_exposure = found.rows
    person, now = steps["person"], found.now or 0
    return {
        "person": person[step],
        "level": level.astype(np.int64),
        "via": person[steps["before"][step]],
        "case": person[case],
        "first_contact": steps["time"][step],
        "last_contact": _utc(last_contact, now, timeline),
        "last_exposure": _utc(last_exposure, now, timeline),
        "follow_up_until": follow_up_end(last_exposure + np.int64(now), follow_up, timeline),
        "node": found.steps[0][step],
        "step": step.copy(),
    }


def _changes(old: Columns, reached: Columns, is_followed: Mask, is_case: Mask) -> Columns:
    """Those who are confirmed or withdrawn, with their old rows; then the rest, with their new ones."""
    place_of = np.full(len(is_case), -1, np.int32)
    place_of[reached["node"]] = np.arange(size(reached))
    places = place_of[old["node"]].astype(np.intp)
    old_rows, new_rows = ({name: rows[name] for name in CONTACT_COLUMNS} for rows in (old, reached))
    stays, gone = places >= 0, places < 0
    left = take(old_rows, gone) | {"change": np.where(is_case[old["node"][gone]], _CONFIRMED, _WITHDRAWN).astype("u1")}

    places, differs = places[stays], np.zeros(np.count_nonzero(stays), bool)
    for name, column in take(old_rows, stays).items():
        if name != "person":
            differs |= column != new_rows[name][places]
    change, is_reported = np.full(size(reached), _ADDED, "u1"), is_followed.copy()
    change[places] = np.where(is_followed[places], _AMENDED, _RELEASED)
    is_reported[places] = differs | ~is_followed[places]
    return stack(left, take(new_rows | {"change": change}, is_reported))


def keeping_nodes(state: State, kept: Mask) -> State:
    """Drop nodes that no row or run names, and number the rest anew."""
    if kept.all():
        return state
    number = renumbering(kept)
    groups, runs = state["groups"]["values"].copy(), state["runs"]["values"].copy()
    groups[::2], runs[::3] = number[groups[::2]], number[runs[::3]]
    contacts = state["contacts"] | {"node": number[state["contacts"]["node"]]}
    nodes = take(state["nodes"], kept)
    return state.with_tables(contacts=contacts, nodes=nodes, groups={"values": groups}, runs={"values": runs})
