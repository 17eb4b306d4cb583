"""The spread of an infection over a log. It never calls the engine, so that it can check the engine."""

import numpy as np

from .._values.columns import Int64s
from ._log import Log

_NEVER = np.iinfo(np.int64).max


def infected_by(case: int, log: Log, transmission: float, latent: int, rng: np.random.Generator) -> Int64s:
    """Everyone infected, in any generation, from a case who is infectious throughout the log.

    Each meeting with someone infectious passes it on with the chance `transmission`. Whoever is infected is
    infectious from `latent` slots later. Costs a pass over the meetings that would pass it on, for each generation.
    """
    # Deciding every meeting beforehand gives the same outbreaks as deciding each when it comes.
    count = len(log.slot)
    risky = log.where(rng.choice(count, rng.binomial(count, transmission), replace=False, shuffle=False))
    source, target, slot = np.r_[risky.a, risky.b], np.r_[risky.b, risky.a], np.tile(risky.slot, 2)

    infectious_from = np.full(log.people, _NEVER)
    infectious_from[case] = 0
    while True:
        exposed = np.flatnonzero(infectious_from[source] <= slot)
        sooner = exposed[slot[exposed] + latent < infectious_from[target[exposed]]]
        if not len(sooner):
            break
        np.minimum.at(infectious_from, target[sooner], slot[sooner] + latent)
    infectious_from[case] = _NEVER
    return np.flatnonzero(infectious_from != _NEVER)
