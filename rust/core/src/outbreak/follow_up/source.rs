//! The graph with a register's remembered contacts, as a source for the search. Where nothing has expired, it lists
//! what a trace lists.
//!
//! It adds one thing to the search: when each person last met a source, however briefly. That prolongs the time in
//! which they pass the exposure on, so it can make a step just as an earlier arrival does.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use bytemuck::{Pod, Zeroable};

use super::numbers::Numbers;
use super::recall::{ALL_TIMES, Read, Reading, Recall, reserve_large};
use super::runs::Reader;
use super::{DAMAGED, Memory, Periods, Step};
use crate::adjacency::ScanBuffer;
use crate::base::memory::{TryPush, try_collect, zeroed};
use crate::people::Person;
use crate::search::tasks::try_share;
use crate::search::{
    self, CaseSet, ContactSource, Frontier, Hop, Meeting, Offer, Rule, RuledOut, Search, Statuses, Tick, Worker,
    Workers,
};
use crate::{Error, Graph, Interrupt, Query, Result, Span};

pub const NEVER: i32 = i32::MIN;
/// Sources in one task, and tasks whose runs are held before they are recalled.
const TASK: usize = 256;
const TASKS: usize = 64;
/// In `passes_until`: no step may be made.
const CASE: Tick = Tick::MAX;

/// An offer whose ticks may lie years apart, or a contact that is too brief to be a hop.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct WideOffer {
    /// Arrival and rank, inverted so that the best is the largest.
    best: u64,
    last: Tick,
    met: Tick,
}

impl WideOffer {
    fn brief(met: Tick) -> Self {
        Self { met, ..Self::new((Tick::MAX, 0), 0) }
    }
}

impl Offer for WideOffer {
    #[inline]
    fn new((arrival, last): Hop, rank: u32) -> Self {
        Self { best: !(u64::from(arrival) << 32 | u64::from(rank)), last, met: last }
    }

    #[inline]
    fn with(self, other: Self) -> Self {
        Self { best: self.best.max(other.best), last: self.last.max(other.last), met: self.met.max(other.met) }
    }

    fn arrival(self) -> Tick {
        (!self.best >> 32) as Tick
    }

    fn rank(self) -> u32 {
        !self.best as u32
    }

    fn last(self) -> Tick {
        self.last
    }
}

pub struct FollowUp<'a> {
    pub graph: &'a Graph,
    pub query: &'a Query,
    pub hold: i64,
    pub memory: Memory<'a>,
    pub numbers: Numbers<'a>,
    pub reader: Reader<'a>,
    pub recall: Recall,
    pub steps: Vec<Step>,
    rule: Rule,
    /// By live numbers. They mask the offers alone: all runs are remembered, since a status may be taken back.
    statuses: Statuses,
    interrupt: Interrupt<'a>,
    /// By rank, the times at which a case's contacts are kept: its dates may be amended, or it may be retracted.
    case_times: Vec<Span>,
    /// Where the newest level starts in `steps`, and whether the one after it is the last.
    newest: usize,
    is_last: bool,
    /// By number, when each person last met any source so far, and what that was at their newest step.
    met: Vec<AtomicU32>,
    passes_until: Vec<Tick>,
}

impl<'a> FollowUp<'a> {
    pub fn search(
        graph: &'a Graph,
        cases: Periods<'a>,
        query: &'a Query,
        hold: i64,
        memory: Memory<'a>,
        interrupt: Interrupt<'a>,
    ) -> Result<Self> {
        let (mut numbers, mut case_numbers) = (Numbers::new(graph, memory)?, Vec::new());
        cases.ids.iter().try_for_each(|id| case_numbers.try_push(numbers.of_id(id)?))?;
        let start =
            Step { number: 0, level: 0, before: -1, case: 0, arrival: 0, last: NEVER, met: 0, last_exposure: 0 };
        let steps = try_collect((0..).zip(&case_numbers).map(|(case, &number)| Step { number, case, ..start }))?;
        let now = graph.window.span().last;
        let time = |slot: i64| slot.saturating_sub(now).clamp(-1 << 40, 1 << 40);
        let period = |row: usize| Span { first: time(cases.slots[row].first), last: time(cases.slots[row].last) };
        let rows = (0..cases.ids.len()).map(|row| (cases.ids.get(row), period(row)));
        let set = CaseSet::new(cases.ids.kind(), rows, ALL_TIMES, |_| Ok(case_numbers))?;
        if !cases.ids.iter().eq(set.ids.column().iter()) {
            return Err(DAMAGED);
        }

        let held = cases.statuses.map(|rows| rows.held(&graph.people, &graph.window, |id| numbers.of_absent(id)));
        let mut held = held.transpose()?.unwrap_or_default();
        held.iter_mut().for_each(|row| row.slots = Span { first: time(row.slots.first), last: time(row.slots.last) });

        let mut passes_until = zeroed(numbers.end())?;
        set.periods.iter().for_each(|case| passes_until[case.person as usize] = CASE);
        numbers.successors().for_each(|(old, live)| passes_until[old as usize] = passes_until[live as usize]);
        let widened = |Span { first, last }| Span { first: first.min(last) - hold, last: last + hold };
        let mut source = Self {
            graph,
            query,
            hold,
            memory,
            reader: Reader::new(graph, memory, &numbers, query.need > 1)?,
            recall: Recall::new(numbers.end(), -hold - i64::from(query.within), graph.settings.threads)?,
            steps,
            rule: Rule::over(ALL_TIMES, &Query { backward: false, ..*query }),
            statuses: Statuses::new(held, ALL_TIMES)?,
            interrupt,
            case_times: try_collect((0..cases.ids.len()).map(period).map(widened))?,
            newest: 0,
            is_last: false,
            met: try_collect((0..numbers.end()).map(|_| AtomicU32::new(0)))?,
            passes_until,
            numbers,
        };
        let mut search = Search::new(source.rule, query.levels, graph.scratch.take(), &set.periods)?;
        search.run(&mut source)?;
        graph.scratch.put(search.into_scratch());
        Ok(source)
    }

    /// The time of a tick; [`NEVER`] for 0.
    #[inline]
    fn time(&self, tick: Tick) -> i32 {
        self.rule.slot(tick) as i32
    }

    /// When the person of a step that is not a case's passes the exposure on.
    #[inline]
    pub fn infectious(&self, step: &Step) -> Span {
        let onward = self.rule.onward(self.rule.tick(step.arrival.into()));
        Span { last: i64::from(step.met) + self.hold - 1, ..onward }
    }

    /// The `met` of a number's newest step.
    pub fn last_met(&self, number: Person) -> i32 {
        self.time(self.passes_until[number as usize])
    }

    /// Reads the contacts of the frontier's sources at `ranks`, and posts their offers. At level 1 the
    /// meetings that must be pooled are left `waiting`.
    fn read(
        &self,
        frontier: &Frontier<'_>,
        ranks: &[u32],
        worker: &mut Worker<WideOffer>,
        read: &mut Read,
        waiting: &mut Vec<Meeting>,
    ) -> Result<()> {
        let (mut buffer, steps) = (ScanBuffer::default(), &self.steps[self.newest..]);
        let bars = self.statuses.bars(false, frontier.level == 1);
        let person = |&rank: &u32| self.numbers.person(frontier.steps[rank as usize].person);
        self.graph.adjacency.visit_prefetched(ranks, person, |&rank| {
            let (step, start) = (&steps[rank as usize], read.runs.len());
            let (span, times) = match frontier.level {
                1 => (frontier.source(rank as usize).span, self.case_times[rank as usize]),
                _ => (self.infectious(step), self.infectious(step)),
            };
            let mut times = times.within(ALL_TIMES);
            if times.is_empty() {
                return Ok(());
            }
            // Only someone whom an earlier level listed can have been read before.
            if frontier.level > 1 && step.last == NEVER {
                times = self.recall.times_with(step.number, times);
            }
            self.reader.read(step.number, times, &self.numbers, &mut buffer, &mut read.runs)?;
            read.readings.try_push(Reading { source: step.number, times, runs: start..read.runs.len() })?;

            let runs = read.runs[start..].iter().filter_map(|run| run.within(span));
            let meetings = runs.map(|run| Meeting { person: run.other as Person, rank, slots: run.times() });
            if bars.is_empty() {
                return post(frontier, meetings, worker, waiting);
            }
            let barred = bars.sources.spans(self.numbers.live(step.number));
            let open = |met: Meeting| {
                let ruled_out = RuledOut(barred, bars.targets.spans(self.numbers.live(met.person)));
                ruled_out.open(met.slots).map(move |slots| Meeting { slots, ..met })
            };
            post(frontier, meetings.flat_map(open), worker, waiting)
        })
    }
}

/// Posts the offers of one source's meetings, but for those that are left `waiting`.
#[inline]
fn post(
    frontier: &Frontier<'_>,
    mut meetings: impl Iterator<Item = Meeting>,
    worker: &mut Worker<WideOffer>,
    waiting: &mut Vec<Meeting>,
) -> Result<()> {
    let (rule, start) = (frontier.rule, waiting.len());
    if rule.need == 1 {
        worker.bins.post(meetings.map(|met| (met.person, Offer::new(rule.ticks(met.slots), met.rank))));
        return Ok(());
    }
    meetings.try_for_each(|met| waiting.try_push(met))?;
    worker.bins.post(waiting[start..].iter().map(|met| (met.person, WideOffer::brief(rule.tick(met.slots.last)))));
    if frontier.level > 1 {
        worker.offer_pooled(&rule, waiting)?;
        waiting.clear();
    }
    Ok(())
}

impl ContactSource for FollowUp<'_> {
    type Offer = WideOffer;

    fn people(&self) -> usize {
        self.numbers.end()
    }

    fn offer(&mut self, frontier: &Frontier<'_>, workers: &mut Workers<WideOffer>) -> Result<()> {
        let entries = self.graph.estimate_entries(frontier.len(), |rank| frontier.steps[rank].person);
        let entries =
            entries + self.memory.runs.len() * frontier.len() / self.memory.groups.len().max(frontier.len()).max(1);
        let workers = workers.for_entries(entries, self.graph.settings.threads, self.people())?;
        self.recall.reserve(entries)?;
        self.is_last = frontier.is_last;
        let mut reads = try_collect((0..TASKS).map(|_| Read::default()))?;
        let (mut waiting, mut meetings) = (try_collect((0..TASKS).map(|_| Vec::new()))?, Vec::new());
        for batch in try_collect(0..frontier.len() as u32)?.chunks(TASK * TASKS) {
            let tasks = batch.chunks(TASK).zip(&mut reads).zip(&mut waiting);
            try_share(workers, tasks, self.interrupt, |worker, ((ranks, read), waiting)| {
                // Neighbouring lists share a cache line, so each is filled elsewhere.
                let mut own = std::mem::take(waiting);
                self.read(frontier, ranks, worker, read, &mut own).map(|()| *waiting = own)
            })?;
            self.recall.add(&mut reads)?;
            for own in &mut waiting {
                meetings.try_reserve(own.len())?;
                meetings.append(own);
            }
        }
        meetings.sort_unstable_by_key(|met| met.person);
        workers[0].offer_pooled(&self.rule, &meetings)
    }

    #[inline]
    fn makes_step(&self, person: Person, offer: WideOffer, is_better: bool) -> bool {
        // One thread has all of a person's offers.
        let met = self.met[person as usize].load(Relaxed).max(offer.met);
        self.met[person as usize].store(met, Relaxed);
        let until = self.passes_until[person as usize];
        (offer.last != 0) & (until != CASE) & (is_better | (!self.is_last & (met > until)))
    }

    fn sort_level(&mut self, found: &mut [search::Step]) -> Result<()> {
        self.numbers.sort(found)?;
        if i32::try_from(self.steps.len() + found.len()).is_err() {
            return Err(Error::TooManyPeople);
        }
        let (before, level) = (self.newest, self.steps.last().map_or(0, |step| step.level) + 1);
        for place in before..self.steps.len() {
            let number = self.steps[place].number;
            self.steps[place].last_exposure = self.time(self.met[number as usize].load(Relaxed));
        }
        self.newest = self.steps.len();
        reserve_large(&mut self.steps, found.len())?;
        for &mut search::Step { person, arrival, last, source, .. } in found {
            let met = self.met[person as usize].load(Relaxed);
            self.passes_until[person as usize] = met;
            let [arrival, last, met] = [arrival, last, met].map(|tick| self.time(tick));
            let (before, case) = (before as i32 + source as i32, self.steps[before + source as usize].case);
            self.steps.push(Step { number: person, level, before, case, arrival, last, met, last_exposure: met });
        }
        Ok(())
    }
}
