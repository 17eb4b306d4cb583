"""The generator's degrees, as the graph holds them."""

import numpy as np

from . import theory
from .study import CONTACTS, Finding, Panel, Result, Series, Study

_DEPENDENCES = (0.0, 0.1)


def run(study: Study) -> Result:
    """Count everyone's neighbours in one full window, and compare with the binomial distribution."""
    people, findings, series = study.sizes.people, [], []
    degree = np.arange(people)
    for number, dependence in enumerate(_DEPENDENCES):
        graph = next(study.days(people, dependence=dependence))
        neighbours = np.fromiter(map(len, map(graph.contacts, range(people))), np.int64, people)
        ours, expected = (
            np.bincount(neighbours, minlength=people) / people,
            theory.degree_shares(people, CONTACTS, dependence),
        )
        mean, name = expected @ degree, f"{dependence:.0%} dependence"
        findings += [
            Finding(f"mean, {name}", neighbours.mean(), mean, shown="{:.2f}"),
            Finding(f"variance, {name}", neighbours.var(), expected @ (degree - mean) ** 2, shown="{:.2f}"),
            Finding(f"distance from binomial, {name}", abs(ours - expected).sum() / 2, 0, "binomial", "{:.3f}"),
        ]
        shown = degree[: neighbours.max() + 1]
        series += [
            Series(name, shown, ours[shown], "dots", number),
            Series("", shown, expected[shown], "theory", number),
        ]
        study.progress((number + 1) / len(_DEPENDENCES))
    return Result(
        findings, [Panel(f"Degrees, N = {people:,}, q = {CONTACTS}", "neighbours", "share of people", series)]
    )
