"""The share of adjacency entries that lie beyond their person's q slots."""

from itertools import islice, product

import numpy as np

from . import theory
from .study import WINDOW_DAYS, Finding, Panel, Result, Series, Study

_CONTACTS = (10, 25, 50)
_DEPENDENCES = (0.0, 0.1)
_PAPER = {(10, 0.0): "11%", (50, 0.0): "5%", (50, 0.1): "about 2%"}
_PAPER_PEOPLE = 10_000


def run(study: Study) -> Result:
    """The mean over the long span, for each N, q and dependence."""
    sizes, shares = study.sizes, {}
    settings = list(product(sizes.overflow_people, _CONTACTS, _DEPENDENCES))
    work, done = sum(people * contacts for people, contacts, _ in settings) * sizes.long_days / WINDOW_DAYS, 0
    for people, contacts, dependence in settings:
        samples = []
        # One look for each window's worth of days sees every row once.
        for graph in islice(study.days(people, sizes.long_days, contacts, dependence), 0, None, WINDOW_DAYS):
            samples.append(graph.stats().overflow_share)
            done += people * contacts
            study.progress(done / work)
        shares[people, contacts, dependence] = float(np.mean(samples))

    findings = [
        Finding(
            f"N = {people:,}, q = {contacts}, {dependence:.0%} dependence",
            share,
            theory.overflow_share(people, contacts, dependence),
            _PAPER.get((contacts, dependence), "") if people == _PAPER_PEOPLE else "",
            "{:.2%}",
        )
        for (people, contacts, dependence), share in shares.items()
    ]
    panels, between = [], range(_CONTACTS[0], _CONTACTS[-1] + 1)
    for dependence in _DEPENDENCES:
        series = []
        for colour, people in enumerate(sizes.overflow_people):
            ours = [100 * shares[people, contacts, dependence] for contacts in _CONTACTS]
            expected = [100 * theory.overflow_share(people, contacts, dependence) for contacts in between]
            series += [
                Series(f"N = {people:,}", _CONTACTS, ours, "dots", colour),
                Series("", between, expected, "theory", colour),
            ]
        panels.append(Panel(f"Overflow, {dependence:.0%} dependence", "q", "% of adjacency entries", series))
    return Result(findings, panels)
