"""The chains of listed people, and those that confirmed contacts keep as their origin."""

import numpy as np
from numpy.typing import NDArray

from .._values import Timeline
from .._values.columns import Mask
from .columns import Columns, find, size, stack, take
from .dates import infectious_slots, slot_of
from .state import AFTER_FORGOTTEN, AT_CASE, empty


def chains_to(steps: Columns, ends: NDArray[np.int32]) -> Columns:
    """The hops of the chains that end at some steps, as rows of `origins`: sorted by owner, each chain in order.

    A hop from someone forgotten has its own person as its source.
    """
    parts, owners = [empty("origins")], steps["person"][ends]
    while (goes_on := steps["before"][ends] != AT_CASE).any():
        owners, last = owners[goes_on], take(steps, ends[goes_on])
        is_known = last["before"] != AFTER_FORGOTTEN
        sources = steps["person"][np.where(is_known, last["before"], ends[goes_on])]
        parts.append({"owner": owners, "source": sources, "person": last["person"], "time": last["time"]})
        owners, ends = owners[is_known], last["before"][is_known]
    return by_owner(stack(*reversed(parts)))


def are_within(steps: Columns, hops: int) -> Mask:
    """Whether each step is at most that many hops from a case."""
    is_near: Mask = (steps["before"] == AT_CASE) & (hops >= 0)
    for _ in range(hops):
        further = is_near | ((steps["before"] >= 0) & is_near[np.maximum(steps["before"], 0)])
        if np.array_equal(further, is_near):
            break
        is_near = further
    return is_near


def by_owner(origins: Columns) -> Columns:
    return take(origins, np.argsort(origins["owner"], kind="stable"))


def bounds(origins: Columns) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Each chain's first row, and its number of hops."""
    _, starts, counts = np.unique(origins["owner"], return_index=True, return_counts=True)
    return starts, counts


def without_chains(origins: Columns, hops: Mask) -> Columns:
    """Leave out each chain that has one of these hops."""
    return take(origins, find(origins["owner"], np.unique(origins["owner"][hops])) < 0)


def standing(origins: Columns, cases: Columns, timeline: Timeline) -> Columns:
    """The chains that still end at a case, and start at one that was infectious then."""
    if not size(origins) or not size(cases):
        return take(origins, slice(0))
    starts, counts = bounds(origins)
    first = take(origins, starts)
    root, slot = find(first["source"], cases["person"]), slot_of(first["time"], timeline)
    since, until = infectious_slots(take(cases, root), timeline)
    stands = (root >= 0) & (since <= slot) & (slot <= until) & (find(first["owner"], cases["person"]) >= 0)
    return take(origins, np.repeat(stands & (first["source"] != first["person"]), counts))


def tree_of(origins: Columns) -> Columns:
    """A row for each chain."""
    starts, counts = bounds(origins)
    last = take(origins, starts + counts - 1)
    ids = {"person": last["owner"], "level": counts, "via": last["source"], "case": origins["source"][starts]}
    return ids | {"first_contact": last["time"]}
