//! The coordinator's part in a trace.

use super::replies::{Replies, Sent};
use super::router::LANES;
use super::wire::Writer;
use super::{Coordinator, Message, statuses};
use crate::base::memory::{TryPush, zeroed};
use crate::base::parallel;
use crate::people::{IdMap, People, Person};
use crate::search::{CaseSet, Rule, Search};
use crate::{Cases, IdKind, IdList, MAX_PEOPLE, Query, Result, Slot, Trace, Window};

/// Sources that pay for one more thread.
const GRAIN: usize = 1 << 15;

/// One trace across zones: call [`Self::frontier`] and [`Self::merge`] in turn until it [`Self::is_over`].
pub struct ZonedSearch {
    search: Search,
    window: Window,
    /// Numbers for the people reached so far.
    people: People,
    cases: CaseSet,
    /// For each case that has a rank, whether some zone has a contact of theirs.
    is_known: Vec<bool>,
    /// For each lane, the sources sent to it.
    sent: Vec<Vec<Sent>>,
    /// For each lane, the end of every message to it.
    statuses: Vec<Message>,
    threads: usize,
}

impl ZonedSearch {
    /// `kind` and `now` are those of the zones.
    pub fn new(
        of: &Coordinator,
        kind: Option<IdKind>,
        now: Option<Slot>,
        cases: Cases<'_>,
        query: Query,
    ) -> Result<Self> {
        query.check()?;
        let window = Window { slots: of.settings.slots, slot_seconds: of.settings.slot_seconds, now };
        let dense = (4 * of.people).clamp(1 << 20, MAX_PEOPLE) as u64;
        let mut people = match kind {
            None => People::Undecided,
            Some(IdKind::Int) if of.router.largest_id < dense => {
                People::Direct { end: of.router.largest_id as usize + 1 }
            }
            Some(kind) => People::Hashed(IdMap::new(kind)),
        };
        people.check_kind(cases.ids)?;
        if let People::Hashed(id_map) = &mut people {
            for id in cases.ids.iter() {
                id_map.find(id).map_or_else(|| id_map.add(id), Ok)?;
            }
        }
        let visible = window.until(query.at);
        cases.statuses.map(|rows| rows.check(&people)).transpose()?;
        let statuses = statuses::split(of, cases.statuses, &window, visible)?;
        let cases = CaseSet::of(&people, &window, cases, visible, |_| Ok(()))?;
        let scratch = of.idle().take().unwrap_or_default();
        let search = Search::new(Rule::new(&window, &query), query.levels, scratch, &cases.periods)?;
        let is_known = zeroed(search.found().level(0).len())?;
        Ok(Self { search, window, people, cases, is_known, sent: Vec::new(), statuses, threads: of.settings.threads })
    }

    pub fn is_over(&self) -> bool {
        self.search.is_over()
    }

    /// The messages for [`crate::Graph::expand`]: zone z gets message z modulo their number, if there is one.
    pub fn frontier(&mut self, of: &Coordinator) -> Result<Vec<Option<Message>>> {
        let (frontier, people, cases) = (self.search.frontier().0, &self.people, &self.cases.periods);
        let (level, steps, count, is_first) = (frontier.level, frontier.steps, frontier.len(), frontier.level == 1);
        let source = |at: usize| match is_first {
            true => Sent { source: at as u32, person: cases[at].person, arrival: 0 },
            false => Sent { source: at as u32, person: steps[at].person, arrival: steps[at].arrival },
        };
        route(of, people, (0..count).map(source), |sent| sent.person, &mut self.sent)?;
        // A zone would look for these people on the last level, and report them. Telling it costs less.
        let earlier = if frontier.is_last && frontier.earlier.len() < count { frontier.earlier } else { &[] };
        let mut listed = Vec::new();
        route(of, people, earlier.iter().map(|step| step.person), |&person| person, &mut listed)?;
        // At level 1 a person's slots with all cases count together, wherever they met.
        let is_shared =
            |sent: &Sent| is_first || of.zones > LANES || of.router.lanes(people.id(sent.person)).count_ones() > 1;
        let pack = |lane: usize| {
            let sources = &self.sent[lane][..];
            let mut writer = Writer::default();
            writer.number(level.into())?;
            writer.people(people, sources, |sent| sent.person)?;
            writer.numbers(sources, |sent| sent.arrival.into())?;
            if frontier.rule.need > 1 && of.zones > 1 {
                writer.numbers(sources, |sent| is_shared(sent).into())?;
            } else {
                writer.numbers(sources, |_| 0)?;
            }
            let periods = if is_first { sources } else { &[] };
            writer.numbers(periods, |sent| cases[sent.source as usize].span.first)?;
            writer.numbers(periods, |sent| cases[sent.source as usize].span.last)?;
            writer.people(people, &listed[lane], |&person| person)?;
            writer.append(&self.statuses[lane])?;
            Ok(Some(writer.finish()))
        };
        let mut messages = vec![Ok(None); self.sent.len()];
        let tasks = messages.iter_mut().enumerate().filter(|&(lane, _)| is_first || !self.sent[lane].is_empty());
        let threads = parallel::threads_for(count, GRAIN, of.settings.threads);
        parallel::for_each(threads, tasks, |(lane, message)| *message = pack(lane));
        messages.into_iter().collect()
    }

    /// Makes the next level from `(zone, its reply)` for every zone that got a message.
    pub fn merge(&mut self, replies: &[(usize, &[u8])]) -> Result<()> {
        let Self { search, people, is_known, sent, threads, .. } = self;
        search.advance(&mut Replies { replies, sent, people, is_known, threads: *threads })
    }

    pub fn finish(self, of: &Coordinator) -> Result<Trace> {
        let Self { search, window, people, cases, is_known, .. } = self;
        let ids = cases.ids.column().iter().zip(cases.each());
        let unknown = ids.filter(|(_, periods)| periods.first().is_none_or(|period| !is_known[period.rank as usize]));
        let unknown = IdList::collect(cases.ids.column().kind(), unknown.map(|(id, _)| id))?;
        let trace = search.found().trace(&people, window, cases.ids, unknown, of.settings.threads, &|| false)?;
        *of.idle() = Some(search.into_scratch());
        Ok(trace)
    }
}

/// Gives each lane the items of the people who may be in it.
fn route<T: Copy>(
    of: &Coordinator,
    people: &People,
    items: impl ExactSizeIterator<Item = T>,
    person: impl Fn(&T) -> Person,
    into: &mut Vec<Vec<T>>,
) -> Result<()> {
    into.resize_with(of.zones.min(LANES), Vec::new);
    for lane in &mut *into {
        lane.clear();
        lane.try_reserve(items.len() / of.zones.min(LANES) * 5 / 4)?;
    }
    for item in items {
        let mut lanes = of.router.lanes(people.id(person(&item)));
        while lanes != 0 {
            into[lanes.trailing_zeros() as usize].try_push(item)?;
            lanes &= lanes - 1;
        }
    }
    Ok(())
}
