"""Closes the exposures of released people whose hold has run out between two updates.

A search does the same when it ends. That is too late for someone exposed again meanwhile, whose new row would name
their old source.
"""

import numpy as np

from .._values import Timeline
from .._values.columns import Int64s
from .chains import are_within
from .columns import Columns, find, size, stack, take
from .dates import slot_of, start_of
from .state import CHANGES, NEVER, State, empty

_AMENDED, _RELEASED = CHANGES.index("amended"), CHANGES.index("released")


def nodes_at(now: int | None, state: State, levels: int, hold: int, timeline: Timeline) -> Columns:
    """The state's nodes, with those retired whose hold is over in the slot `now`."""
    nodes = state["nodes"]
    if now is None or now <= state.now or not size(nodes):
        return nodes
    since: Int64s = start_of(np.array([state.now - hold + 1]), timeline)
    released = _latest_releases(state, int(since[0]))
    released["last_exposure"] = slot_of(released["last_exposure"], timeline)
    released = take(released, released["last_exposure"] + hold <= now)
    if not size(released):
        return nodes

    def count_in(table: str) -> Int64s:
        return np.bincount(find(state[table]["person"], released["person"]) + 1, minlength=size(released) + 1)[1:]

    is_over = (count_in("contacts") == 0) & (count_in("cases") == 0)
    if levels > 3:
        # A second step may be a later exposure that is too deep for `last_exposure`, and has a hold of its own.
        is_over &= count_in("steps") == 1
    released = take(released, is_over)
    row = find(nodes["person"], released["person"])
    places = np.flatnonzero((row >= 0) & (nodes["retired"] == NEVER))
    retired, dismissed = nodes["retired"].copy(), nodes["dismissed"].copy()
    retired[places] = released["last_exposure"][row[places]]
    # Those two levels above the last may have met sources too deep to extend their follow-up.
    shallow = np.unique(state["steps"]["person"][are_within(state["steps"], levels - 2)])
    dismissed[places] = np.where(find(nodes["person"][places], shallow) >= 0, state.now, NEVER)
    return nodes | {"retired": retired, "dismissed": dismissed}


def _latest_releases(state: State, since: int) -> Columns:
    """Each person's latest release from an exposure at or after `since`, by id."""
    parts = []
    for part in reversed(state.changes):
        rows = np.flatnonzero(part["change"] == _RELEASED)[::-1]
        parts.append(take(part, rows[part["last_exposure"][rows] >= since]))
        if ((part["follow_up_until"] <= since) & (part["change"] <= _AMENDED)).any():
            break  # This update ran before `since`, and so did all the others.
    releases = stack(empty("changes"), *parts)
    return take(releases, np.unique(releases["person"], return_index=True)[1])
