//! A zone's part in one level.
//!
//! It is sent the level's number and its sources in order of id, and names each source by its position there. It
//! replies with the best step to each person whom they reach. The slots of a source who may be in other zones too can
//! add up to a minimum duration with slots there, so it replies with those as well. On a large last level it is also
//! sent who is listed already, and does not look for them.

use super::wire::{Reader, Writer};
use super::{Message, statuses};
use crate::base::memory::{TryPush, try_collect};
use crate::people::NOBODY;
use crate::search::{GraphContacts, Meeting, Rule, Search, Source, Tick};
use crate::{Graph, Query, Result, Span};

impl Graph {
    /// Answers a message of [`super::ZonedSearch::frontier`].
    pub fn expand(&self, query: &Query, message: &[u8]) -> Result<Message> {
        query.check()?;
        let (mut reader, rule) = (Reader::new(message), Rule::new(&self.window, query));
        let (level, ids) = (reader.number()?, reader.ids()?);
        let [arrival, is_shared] = reader.beside(ids.len())?;
        let [since, until] = reader.beside(if level == 1 { ids.len() } else { 0 })?;
        let listed = reader.ids()?;
        let statuses = &statuses::read(&mut reader, &self.people, rule.span)?;

        let (people, mut listed) = (ids.find_all(&self.people)?, listed.find_all(&self.people)?);
        listed.retain(|&person| person != NOBODY);
        let mut positions = Vec::new();
        positions.try_reserve_exact(people.len())?;
        positions
            .extend((0..ids.len()).filter(|&at| people[at] != NOBODY && (level > 1 || self.has_contacts(people[at]))));
        let position = |rank: u32| positions[rank as usize] as i64;
        let mut search = if level == 1 {
            let span = |at| Span { first: since.get(at), last: until.get(at) };
            let periods = (0..).zip(&positions).map(|(rank, &at)| Source { person: people[at], rank, span: span(at) });
            Search::new(rule, query.levels, self.scratch.take(), &try_collect(periods)?)?
        } else {
            let frontier = positions.iter().map(|&at| (people[at], arrival.get(at) as Tick));
            Search::from_level(rule, level as u32, query.levels, self.scratch.take(), &listed, frontier)?
        };

        let (frontier, mut meetings) = (search.frontier().0, Vec::new());
        let shared =
            (0..positions.len()).take_while(|_| rule.need > 1).filter(|&rank| is_shared.get(positions[rank]) != 0);
        let bars = statuses.bars(rule.backward, level == 1);
        let meet = |&Source { person: source, rank, span }: &Source| {
            self.adjacency.entries(source).try_for_each(|(person, queue)| {
                let mut meet =
                    |span| queue.try_for_each_run(span, |slots| meetings.try_push(Meeting { person, rank, slots }));
                if bars.is_empty() { meet(span) } else { bars.between(source, person).open(span).try_for_each(meet) }
            })
        };
        self.adjacency.visit_prefetched(
            &try_collect(shared.map(|rank| frontier.source(rank)))?,
            |source| source.person,
            meet,
        )?;
        search.advance(&mut GraphContacts {
            graph: self,
            statuses,
            threads: self.settings.threads,
            interrupt: &|| false,
            sorts: false,
        })?;

        let (mut writer, steps) = (Writer::default(), search.found().newest());
        writer.numbers(if level == 1 { &positions } else { &[] }, |&known| known as i64)?;
        writer.people(&self.people, steps, |step| step.person)?;
        writer.numbers(steps, |step| position(step.source))?;
        writer.numbers(steps, |step| step.arrival.into())?;
        writer.numbers(steps, |step| step.last.into())?;
        writer.people(&self.people, &meetings, |met| met.person)?;
        writer.numbers(&meetings, |met| position(met.rank))?;
        writer.numbers(&meetings, |met| met.slots.first)?;
        writer.numbers(&meetings, |met| met.slots.last - met.slots.first)?;
        self.scratch.put(search.into_scratch());
        Ok(writer.finish())
    }
}
