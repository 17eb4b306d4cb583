"""The coordinator: the calls of one graph, answered by many."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._batch import IngestReport
from .._clock import row_limit, wall_second
from .._core.zones import Chase, Coordinator, read_rows
from .._errors import Error, InputError
from .._graph import ContactGraph
from .._outbreak.erasure import rewriting
from .._query import Cases, Rules, read_cases, read_person, read_rules, refuse_for_paper, warn_of_gaps
from .._settings import _usable_cores, read_choice, read_count
from .._store.arguments import read_flag, read_key, settle_settings
from .._tables import Table
from .._trace import Trace
from .._types import Column, Duration, People, Periods, Person, Time, Times
from .._values import NANOS, Ids, raise_first, read_duration, read_ids
from .._values.columns import Int64s, Text
from ._actors import local_client
from ._blocks import Blocks
from ._errors import ZoneError
from ._fleet import Fleet, as_arguments
from ._plan import Plan
from ._turns import Turns
from ._zone import Call

Zones: TypeAlias = int | Column | Mapping[Any, str | os.PathLike[str]]

# Zones whose lists of people are held at one time.
_CENSUS_GROUP = 16


class ZonedGraph:
    """One `ContactGraph` for each zone, on the workers of a Dask `client`, answering as one graph of all their rows.

    `zones` is a list of names (integers or strings), or a number of zones named from 0: these live in memory. Or it
    maps each name to a folder that every worker can reach: those are durable, made or reopened, and encrypted under
    `key`. `settings` are those of `ContactGraph`; `threads` is for each zone, and by default its worker's.

    A zone that is lost, or gives no answer within `timeout`, raises `ZoneError`; a durable one is first reopened on
    another worker. A write that raised so may have reached some zones, and is completed before any later answer.
    Every call is safe from any thread. Use `close`, or a `with` block.
    """

    __module__ = "ccqtrace.zones"

    def __init__(
        self, client: Any, zones: Zones, *, key: bytes | None = None, timeout: Duration = "2min", **settings: Any
    ) -> None:
        self._plan, seconds = Plan(zones), read_duration(timeout, "timeout") / NANOS
        if not seconds:
            raise InputError("timeout must be longer than zero")
        if self._plan.folders is None:
            settle_settings(None, settings)
            if key is not None:
                raise InputError("key encrypts the zones' folders, and these zones have none")
        self._turns, self._process, self._is_closed = Turns(), os.getpid(), False
        self._fleet = Fleet(client, self._plan, read_key(key), seconds)
        with ExitStack() as cleanup:
            cleanup.callback(self._fleet.close)
            opened = self._fleet.open(settings)
            self._blocks = Blocks(zone.blocks for zone in opened)
            # This graph holds no contacts. It keeps the `now` that all zones share.
            self._clock = ContactGraph(**as_arguments(opened[0].settings), threads=settings.get("threads"))
            self._settings, self._timeline = self._clock._settings, self._clock._timeline
            statuses = self._fleet.statuses.values()
            self._kind = next((status.kind for status in statuses if status.kind), None)
            self._roll_to(max((status.now for status in statuses if status.now is not None), default=None))
            self._fleet.catch_up(self._now)
            self._take_census()
            self._cleanup = cleanup.pop_all()

    @classmethod
    def local(cls, zones: Zones, *, workers: int | None = None, **settings: Any) -> Self:
        """Start worker processes on this machine's loopback address, and zones on them. `close` stops them.

        By default there is a worker for each core, or each zone if those are fewer. The workers import the main
        module, so a script calls this under `if __name__ == "__main__":`.
        """
        count, cores = len(Plan(zones).names), _usable_cores()
        workers = min(count, cores) if workers is None else read_count(workers, "workers", 1)
        with ExitStack() as cleanup:
            client = local_client(workers, max(cores // workers, 1))
            cleanup.callback(client.cluster.close)
            cleanup.callback(client.close)
            graph = cls(client, zones, **settings)
            cleanup.push(graph._cleanup)
            graph._cleanup = cleanup.pop_all()
        return graph

    @property
    def zones(self) -> tuple[int | str, ...]:
        """The zones' names."""
        return self._plan.names

    @property
    def now(self) -> np.datetime64 | None:
        """The start of the newest slot, which all zones share, in UTC; None until a row or a rollover sets it."""
        return self._clock.now

    @property
    def _now(self) -> int | None:
        return self._clock._core.now()

    def _roll_to(self, slot: int | None) -> None:
        if slot is not None:
            self._clock._core.rollover(slot, False, None)

    @contextmanager
    def _turn(self, *, write: bool) -> Iterator[None]:
        if os.getpid() != self._process:
            raise Error("a ZonedGraph can't be used in a forked child")
        with self._turns.take(write=write):
            if self._is_closed:
                raise Error("this ZonedGraph is closed")
            yield

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """No write takes effect inside this block, and every earlier one has reached every zone."""
        with self._turn(write=False):
            self._fleet.catch_up(self._now)
            yield

    def ingest(
        self,
        a: People,
        b: People,
        time: Times,
        *,
        zone: People,
        end: Times | None = None,
        on_error: Literal["raise", "skip"] = "raise",
        advance: bool = True,
    ) -> IngestReport:
        """`ContactGraph.ingest`, with the `zone` in which each contact happened: one name, or a column of them.

        A row whose zone is missing or unknown is bad. The batch is checked whole before any zone sees it, and then
        costs one exchange with the zones.
        """
        skip = read_choice(on_error, "on_error", ("raise", "skip")) == "skip"
        advance = read_flag(advance, "advance")
        with self._turn(write=True):
            batch, zones = self._plan.read_batch(a, b, time, end, zone, self._timeline, self._kind)
            if not skip:
                raise_first(batch.problems)
            if batch.whole_day is not None and self._settings.clock == "wall":
                newest = (self._now or 0) * self._settings.slot_seconds
                batch = batch.with_days_cut_at(max(wall_second(self._timeline), newest))
            # While a zone is down, batches are refused rather than heaped up.
            self._fleet.catch_up(self._now)
            limit = row_limit(self._settings.clock, self._timeline) if advance else None
            left_out, blocked = self._blocks.rows_to_leave_out(batch)
            columns = (*batch[:4], left_out)
            accepted, expired, rejected, now, parts = self._coordinator.deal(columns, zones, skip, limit, self._now)
            if accepted:
                self._kind = "str" if isinstance(batch.a, tuple) else "int"
            self._roll_to(now)
            self._fleet.queue({z: Call("ingest", (rows, now)) for z, rows in enumerate(parts) if rows is not None})
            self._fleet.catch_up(now)
            self._renew_census_if_due()
        report = IngestReport(len(zones), accepted, expired, blocked, batch.problems + rejected)
        report._warn_if_stale()
        return report

    def _headcount(self) -> int:
        return sum(status.people for status in self._fleet.statuses.values())

    def _take_census(self) -> None:
        """Learn afresh which zones each person is in. Costs a pass over every zone's people."""
        fleet = self._fleet
        coordinator = Coordinator(self._clock._core, len(fleet.all), self._headcount())
        peopled = [zone for zone in fleet.all if fleet.statuses[zone].people]
        for start in range(0, len(peopled), _CENSUS_GROUP):
            for zone, census in fleet.ask(
                dict.fromkeys(peopled[start : start + _CENSUS_GROUP], Call("census"))
            ).items():
                coordinator.enrol(zone, census)
        self._coordinator, self._census_slot = coordinator, self._now

    def _renew_census_if_due(self) -> None:
        """Each ingest adds to what the coordinator knows. It has only so much room, and never hears who has left."""
        if self._census_slot is None:
            self._census_slot = self._now
        is_stale = (self._now or 0) - (self._census_slot or 0) > self._settings.slots
        if is_stale or self._headcount() > self._coordinator.capacity():
            with suppress(ZoneError, MemoryError):  # The old one costs bytes, and no answer.
                self._take_census()

    def rollover(self, to: Time | None = None, *, slots: int | None = None) -> None:
        """`ContactGraph.rollover`, in every zone."""
        with self._turn(write=True):
            self._clock.rollover(to, slots=slots)
            self._fleet.catch_up(self._now)

    def trace(
        self,
        cases: People,
        levels: int | None = 3,
        *,
        since: Periods = None,
        until: Periods = None,
        at: Time | None = None,
        method: Literal["exact", "paper"] = "exact",
        latent: Duration | None = None,
        direction: Literal["forward", "backward"] = "forward",
        min_duration: Duration | None = None,
        within: Duration = "24h",
    ) -> Trace:
        """`ContactGraph.trace`, along chains that cross zones. Costs one exchange with the zones for each level.

        `method="paper"` fetches the contacts of everyone whom it passes through, which costs far more.
        """
        options = {"at": at, "latent": latent, "min_duration": min_duration, "within": within}
        rules = read_rules(self._settings, self._timeline, levels, method=method, direction=direction, **options)
        refuse_for_paper(rules.paper and (since is not None or until is not None))
        with self._reading():
            periods = read_cases(cases, since, until, self._timeline, self._kind)
            trace = self._trace_as_paper(periods, rules) if rules.paper else self._chase(periods, rules)
        warn_of_gaps(periods, rules, len(trace.unknown_cases), trace._now, self._settings)
        return trace

    def _chase(self, cases: Cases, rules: Rules) -> Trace:
        chase = Chase(self._coordinator, self._kind, self._now, cases, rules)
        while lanes := chase.frontier():
            parts = {zone: lanes[zone % len(lanes)] for zone in self._fleet.all}
            calls = {zone: Call("expand", (rules, part)) for zone, part in parts.items() if part is not None}
            chase.merge(list(self._fleet.ask(calls).items()))
        return Trace(chase.finish(), self._timeline, rules.backward)

    def _trace_as_paper(self, cases: Cases, rules: Rules) -> Trace:
        """Each level of the paper's search reads only the contacts of the people listed at the one before."""
        gathered, people, level = self._blank(), cases[0], 0
        while True:
            level += 1
            self._gather(people, gathered)
            trace = Trace(gathered._core.trace(cases, rules._replace(levels=level)), self._timeline, False)
            if level == rules.levels or level not in trace.counts:
                return trace
            people = read_ids(trace.person[trace.level == level], "people", self._kind).data

    def contacts(self, person: Person) -> Table:
        """`ContactGraph.contacts`, from all zones together. A slot that is set in two zones counts once."""
        with self._reading():
            gathered = self._blank()
            self._gather(read_person(person, "person", self._kind), gathered)
        return gathered.contacts(person)

    def _blank(self) -> ContactGraph:
        """A graph with this one's window and kind of id, and no contacts."""
        graph = ContactGraph(**as_arguments(self._settings))
        if (now := self._now) is not None:
            if self._kind is not None:  # A row decides the kind, and then leaves the window.
                a, b = (read_ids(id_, "id").data for id_ in ((0, 1) if self._kind == "int" else "ab"))
                second = (now - self._settings.slots) * self._settings.slot_seconds
                graph._core.ingest(a, b, second, None, None, True, now)
            graph._core.rollover(now, False, None)
        return graph

    def _gather(self, people: Int64s | Text, into: ContactGraph) -> None:
        for rows in self._fleet.ask_all("excerpt", people):
            into._core.ingest(*read_rows(rows), None, False, None)

    @contextmanager
    def _follow_up(self) -> Iterator[tuple[int | None, Callable[[NDArray[Any]], tuple[NDArray[Any], ...]]]]:
        """What an `Outbreak` reads; see `_outbreak.reading`."""

        def read(people: NDArray[Any]) -> tuple[NDArray[Any], ...]:
            parts = [read_rows(rows) for rows in self._fleet.ask_all("excerpt", read_ids(people, "people").data)]
            columns = [(_as_array(a), _as_array(b), first, last) for a, b, first, last in parts if last is not None]
            nobody, never = people[:0], np.empty(0, np.int64)
            a, b, first, last = map(np.concatenate, zip((nobody, nobody, never, never), *columns, strict=True))
            return a, b, first // self._settings.slot_seconds, last // self._settings.slot_seconds

        with self._reading():
            yield self._now, read

    def forget(self, people: People, *, block: bool = False) -> None:
        """`ContactGraph.forget`, in every zone and in this graph's registers. Each durable zone writes a snapshot."""
        block, ids = read_flag(block, "block"), read_ids(people, "people", self._kind)
        raise_first(ids.problems)
        if len(ids):
            with rewriting(self, ids.to_numpy(), None), self._turn(write=True):
                # A copy, since the caller's array may change before every zone has had it.
                data = read_ids(ids.to_numpy().copy(), "people").data
                if ids.kind != (self._kind or ids.kind):  # Another thread's ingest has just decided the kind.
                    raise_first(read_ids(ids.to_numpy(), "people", self._kind).problems)
                if block:
                    self._blocks.add(data)
                saved = self._blocks.saved if self._plan.folders else b""
                self._fleet.queue(dict.fromkeys(self._fleet.all, Call("forget", (data, block, saved))))
        # Only now, so that a zone that is down does not keep them in the registers.
        with self._reading():
            pass

    def close(self) -> None:
        """Close the zones: durable ones can be reopened, and those in memory are gone. A client that was given stays."""
        if os.getpid() == self._process:
            with self._turns.take(write=True):
                self._is_closed = True
                self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        now = self.now
        return f"<ZonedGraph zones={len(self.zones)}, {self._settings.describe()}, now={now and f'{now}Z'}>"


def _as_array(ids: Int64s | Text) -> NDArray[Any]:
    return Ids(ids, None, False, []).to_numpy()
