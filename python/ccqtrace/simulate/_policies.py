"""Which policy to run: the same simulated outbreaks under each, and what it prevents and costs."""

from collections.abc import Callable, Mapping
from datetime import timedelta, tzinfo
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from .._arguments.disease import Disease, read_disease
from .._arguments.risk_model import RiskModel, read_model
from .._arguments.settings import read_settings
from .._base.errors import InputError, holding_warnings, warn
from .._base.message import Argument, Message
from .._base.options import read_count
from .._base.text import printable
from .._base.types import Duration
from .._graph.graph import ContactGraph
from .._values.durations import DAY
from .._values.slots import window_for
from ._arguments import read_seed, read_share
from ._authority import Authority
from ._comparison import PolicyComparison, summarise
from ._days import Days
from ._epidemic import NEVER, Draws, Epidemic, draw, rate_of
from ._log import read_log
from ._policy import MAX_DAYS, read_policies

_GENERATIONS = 10
_MAX_RUNS = 100_000
_MAX_DAYS_IN_ALL = 50_000_000
_MAX_MEETINGS_IN_ALL = 10**11


def compare_policies(
    contacts: Any,
    policies: Mapping[str, Mapping[str, Any]],
    *,
    disease: Disease | str = "covid-19",
    model: RiskModel | str | None = None,
    uptake: float = 0.8,
    first_cases: int = 3,
    days: int | None = None,
    window: Duration | None = None,
    slot: Duration = "15min",
    tz: str | tzinfo = "UTC",
    runs: int = 100,
    seed: int = 0,
    progress: Callable[[float], object] | None = None,
) -> PolicyComparison:
    """Simulate the same outbreaks under each policy and under none, and tell what each prevents and costs.

    A run starts on a random day of the log, which repeats as needed. The infection spreads as `model` says, and a
    share `model.reported` of the infected become cases, `model.delay` after their onset. Cases are isolated for good
    under every policy, and that is all that "do nothing" does. Each evening a policy acts on what is known by then:

    - A rule traces that day's new cases over their infectious periods. Whoever is listed stays at home until
      `follow_up` after their last contact.
    - Tests go to the people of highest `risk`, while a case or a positive test is less than a `window` old. Whoever
      tests positive stays at home for `follow_up`, and is not tested again.

    People at home meet nobody, and are no likelier than others to become cases. Infectiousness does not depend on the
    day of onset, and nobody is infected twice. The spread is computed without `trace` or `risk`, and a run gives
    every policy the same random draws. A warning names a policy that never quarantined or tested anyone.

    Args:
        contacts: As for `compare_levels`. A log of over a week is padded to whole weeks before it repeats, if it has
            no contact on the missing weekdays.
        policies: Up to 24, by name. A rule has `levels` and perhaps `min_duration`, `within` and `latent`, as `trace`
            takes them; it does not inherit the disease's `min_duration` or `latent`. The other kind has `tests`, a
            number a day. Either may have a `follow_up` of its own.
        disease: Gives the infectious period that is traced, `within` and `follow_up`.
        model: How the infection spreads and shows itself, and the model that `risk` is given; None for the disease's
            preset. Without a `background`, nobody is infected from outside. Its `reproduction` sets the hazard of an
            hour, so people who keep meeting the same few infect fewer than that.
        uptake: The share of people who carry the app and do as it says. A contact is recorded only if both do, so
            nobody else is listed or tested.
        first_cases: How many random people are infected on the first day.
        days: How long a run is; None for ten mean generation times.
        window: How long the app keeps contacts; None for 14 days, or the disease's `follow_up` if that is longer.
        slot: As for `ContactGraph`, and at most a day. The spread, too, counts hours in whole slots, so give the log's
            own sampling step.
        tz: The time zone of the days, and of times that have no offset.
        runs: The number of outbreaks.
        seed: Fixes every random choice. A run's draws depend on neither the policies nor the number of runs.
        progress: Called after each simulated day with the share of the work that is done.

    Returns:
        A row for each policy, with means and their intervals. Its `runs` has a row for each run and policy.

    Raises:
        InputError: An argument or a row is bad, or there would be over 50 million days or 100 billion meetings in all.

    Cost:
        Holds the log in memory. For each run, policy and day, a pass over the people and that day's meetings; and one
        `trace` on a day with new cases, or one `risk`, which takes far longer, on a day with tests.

    Example:
        >>> policies = {"any contact": {"levels": 1}, "by risk": {"tests": 5}}
        >>> result = compare_policies(daily_contacts(200, 7), policies, days=15, runs=2)
        >>> result.policy.tolist(), len(result.runs)
        (['do nothing', 'any contact', 'by risk'], 6)
    """
    disease = read_disease(disease)
    model = read_model(disease.name if model is None else model)
    window = window_for(disease.follow_up) if window is None else window
    settings = read_settings(window, slot, tz=tz)
    if settings.slot_seconds > DAY:
        raise InputError(Message("the simulation goes by days, so ", Argument("slot"), " must be at most a day"))
    chosen = read_policies(policies, disease, settings)
    uptake, first_cases = read_share(uptake, "uptake"), read_count(first_cases, "first_cases", 1)
    days = _usual_days(model) if days is None else read_count(days, "days", 1, MAX_DAYS)
    runs, rng = read_count(runs, "runs", 1, _MAX_RUNS), read_seed(seed)
    if progress is not None and not callable(progress):
        raise InputError("progress must be a function that takes a number from 0 to 1")
    days_in_all = runs * len(chosen) * days
    _refuse_over(days_in_all, _MAX_DAYS_IN_ALL, "days")
    needed = disease.infectious_before + model.delay + timedelta(1)
    if any(policy.rule for policy in chosen) and needed.total_seconds() > settings.slots * settings.slot_seconds:
        warn(Message("cases are found after some of their contacts have expired; give a longer ", Argument("window")))

    log = Days(read_log(contacts, settings.timeline), settings.timeline)
    _check_log(log, first_cases, days_in_all)
    rate, counts = rate_of(model, log), np.zeros((runs, len(chosen), len(Outcome._fields)), np.int64)
    days_done = count(1)

    def end_day() -> None:
        if progress is not None:
            progress(next(days_done) / days_in_all)

    for run in range(runs):
        draws = draw(log, model, first_cases, uptake, int(seed), run)
        for place, policy in enumerate(chosen):
            authority = Authority(policy, disease, model, ContactGraph(window, slot, clock="data"), log.people)
            counts[run, place] = _play(log, draws, Epidemic(model, rate, draws), authority, days, end_day)
    outcomes = dict(zip(Outcome._fields, np.moveaxis(counts, 2, 0), strict=True))
    result = summarise([policy.name for policy in chosen], outcomes, days, rng)
    _warn_of_empty_rows(result, uptake)
    return result


class Outcome(NamedTuple):
    """Of one run under one policy, as `PolicyRuns` describes it."""

    infections: int
    quarantine_days: int
    tests: int
    still_infectious: int


def _play(
    log: Days, draws: Draws, epidemic: Epidemic, authority: Authority, days: int, end_day: Callable[[], None]
) -> Outcome:
    quarantine_days = 0
    for today in range(days):
        day, at_home = log[draws.start + today], authority.in_quarantine(today)
        present = ~(at_home | authority.is_case)
        quarantine_days += int(np.count_nonzero(at_home))
        epidemic.spread(today, day, present)
        authority.record(today, day, present & draws.carries_app)
        with holding_warnings():  # A case without the app has no contacts, which is nothing to warn of here.
            authority.act(today, epidemic.cases_found(today), epidemic.test)
        end_day()
    infections = int(np.count_nonzero(epidemic.infected_on != NEVER)) - len(draws.first_cases)
    still_infectious = int(np.count_nonzero(epidemic.infectious_after(days - 1) & ~authority.is_case))
    return Outcome(infections, quarantine_days, authority.tests, still_infectious)


def _warn_of_empty_rows(result: PolicyComparison, uptake: float) -> None:
    """Such rows would read as a finding that the policy is of no use."""
    nothing, *others = result
    if not nothing.infections:
        more = (Argument("first_cases"), ", ", Argument("days"), " or ", Argument("runs"))
        warn(Message("nobody was infected in any run; raise ", Argument("reproduction"), ", ", *more))
    if uptake and (idle := [f'"{printable(row.policy)}"' for row in others if not row.quarantine_days + row.tests]):
        causes = "no case was found in time, no recorded contact met the rule, or follow-up was already over"
        warn(f"nobody was quarantined or tested in any run of {', '.join(idle)}: {causes}")


def _usual_days(model: RiskModel) -> int:
    generation = np.average(np.arange(len(model.infectiousness)), weights=model.infectiousness)
    return min(round(_GENERATIONS * float(generation)), MAX_DAYS)


def _check_log(log: Days, first_cases: int, days_in_all: int) -> None:
    if first_cases >= log.people:
        raise InputError(Message(Argument("first_cases"), f" must be fewer than the log's {log.people:,} people"))
    _refuse_over(round(days_in_all * max(log.meetings_a_day, log.people)), _MAX_MEETINGS_IN_ALL, "meetings")
    if 10 * log.with_contacts < log.period:
        warn(f"only {log.with_contacts:,} of the log's {log.period:,} days have a contact (a wrong clock or unit?)")


def _refuse_over(number: int, limit: int, things: str) -> None:
    if number > limit:
        excess = f"that is {number:,} {things} to simulate, and the limit is {limit:,}; use fewer policies, "
        raise InputError(Message(excess, Argument("runs"), " or ", Argument("days")))
