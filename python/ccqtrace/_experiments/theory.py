"""What the experiments should find, worked out from the generator's definition alone."""

import math

import numpy as np
from numpy.typing import NDArray

from ..simulate._generator import pairs_a_day
from .study import WINDOW_DAYS


def degree_shares(people: int, contacts: int, dependence: float = 0.0) -> NDArray[np.float64]:
    """The share of people with 0, 1, 2, ... neighbours in a full window: binomial, over the N - 1 others."""
    pairs = pairs_a_day(people, contacts, f"{WINDOW_DAYS}d")
    draws = pairs + (WINDOW_DAYS - 1) * (pairs - round(dependence * pairs))  # A copied pair is no new edge.
    chance = -math.expm1(draws * math.log1p(-1 / math.comb(people, 2)))
    degree = np.arange(1, people)
    steps = np.log((people - degree) / degree * chance / (1 - chance))
    shares: NDArray[np.float64] = np.exp((people - 1) * math.log1p(-chance) + np.append(0, np.cumsum(steps)))
    return shares


def overflow_share(people: int, contacts: int, dependence: float) -> float:
    """E[max(degree - q, 0)] / E[degree]."""
    shares, degree = degree_shares(people, contacts, dependence), np.arange(people)
    return float(shares @ np.maximum(degree - contacts, 0) / (shares @ degree))


def chains(contacts: float, hops: int) -> float:
    """The mean number of chains of that many hops from one person: q^k, times the chance that k days are in order.

    It is the number listed at that level as long as chains rarely meet, which needs a list far shorter than N.
    """
    return (contacts / WINDOW_DAYS) ** hops * math.comb(WINDOW_DAYS + hops - 1, hops)


def paper_bytes(people: int, contacts: int, slots: int) -> float:
    """The paper's formula for the size of Ψ and Θ."""
    entry = 2 * math.log2(people) + math.log2(contacts) - 1
    return people * ((contacts + 1) * entry + slots * contacts / 2) / 8
