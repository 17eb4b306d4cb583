"""Whole-forest questions on an array of parents (-1 at a root).

Each round doubles the distance that every node has looked up its chain, so n nodes at depth d cost
O(n log d), with no recursion and no loop over nodes.
"""

import numpy as np
from numpy.typing import NDArray

Nodes = NDArray[np.int64]


def roots_and_depths(parent: Nodes) -> tuple[Nodes, Nodes]:
    """Each node's root, and its number of links from it. `parent` must hold no cycle."""
    above = np.where(parent < 0, np.arange(len(parent)), parent)
    depth = (parent >= 0).astype(np.int64)
    while (further := depth[above]).any():
        depth += further
        above = above[above]
    return above, depth


def subtree_sums(parent: Nodes, weight: NDArray[np.bool_]) -> Nodes:
    """For each node, how many of itself and its descendants have `weight`. `parent` must hold no cycle."""
    total, above = weight.astype(np.int64), parent.copy()
    while len(climbing := np.flatnonzero(above >= 0)):
        np.add.at(total, above[climbing], total[climbing])
        above[climbing] = above[above[climbing]]
    return total


def cycle_leaders(parent: Nodes, rank: Nodes) -> Nodes:
    """The node of lowest rank on each cycle. `rank` is a permutation of the nodes."""
    above, lowest = np.where(parent < 0, np.arange(len(parent)), parent), rank
    for _ in range(len(parent).bit_length()):
        lowest = np.minimum(lowest, lowest[above])
        above = above[above]
    # After more steps than there are nodes, every walk rests on a root or circles a cycle.
    circling = above[parent[above] >= 0]
    return np.argsort(rank)[np.unique(lowest[circling])]
