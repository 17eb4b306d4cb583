//! The graph as a source of contacts: from which side a level's pairs are read, and by how many threads.

use super::bins::Places;
use super::reader::Reader;
use super::tasks::try_share;
use super::{Bars, ContactSource, Frontier, Source, Statuses, Step, WindowOffer, Workers, pool};
use crate::base::memory::TryPush;
use crate::base::parallel;
use crate::people::{IdMap, Order, People, Person};
use crate::queue::Word;
use crate::{Graph, Interrupt, Result, Span};

/// Sources in one task.
const TASK: usize = 128;
/// An entry read from the far side costs about this many read from the near side.
const PULL_COST: usize = 2;

#[derive(Clone, Copy)]
pub struct GraphContacts<'a> {
    pub graph: &'a Graph,
    pub statuses: &'a Statuses,
    pub threads: usize,
    pub interrupt: Interrupt<'a>,
    /// A zone need not sort its one level by id.
    pub sorts: bool,
}

impl ContactSource for GraphContacts<'_> {
    type Offer = WindowOffer;

    fn people(&self) -> usize {
        self.graph.people.end()
    }

    fn order(&self) -> Option<&Order> {
        self.id_map().map(IdMap::order)
    }

    fn offer(&mut self, frontier: &Frontier<'_>, workers: &mut Workers<WindowOffer>) -> Result<()> {
        let (Self { graph, threads, interrupt, .. }, rule) = (*self, frontier.rule);
        let bars = self.statuses.bars(rule.backward, frontier.level == 1);
        let entries = graph.estimate_entries(frontier.steps.len(), |rank| frontier.steps[rank].person);
        let places = Places(self.order());
        let workers = workers.for_entries(entries, threads, places.0.map_or(self.people(), Order::end))?;
        if let Some(unlisted) = self.unlisted_if_fewer(frontier, bars, entries)? {
            return try_share(workers, unlisted.chunks(TASK), interrupt, |worker, targets| {
                Reader::new(graph, rule, bars, places, worker)?.pull_to(&graph.adjacency, targets, frontier)
            });
        }
        try_share(workers, parallel::ranges(frontier.len(), TASK), interrupt, |worker, task| {
            let mut sources = [Source { person: 0, rank: 0, span: Span::EMPTY }; TASK];
            sources.iter_mut().zip(task.clone()).for_each(|(source, position)| *source = frontier.source(position));
            Reader::new(graph, rule, bars, places, worker)?.push_from(&graph.adjacency, &sources[..task.len()])
        })?;
        if frontier.level == 1 && rule.need > 1 && frontier.len() > 1 {
            pool::offer_shared(graph, frontier, bars, places, &mut workers[0], interrupt)?;
        }
        Ok(())
    }

    fn sort_level(&mut self, steps: &mut [Step]) -> Result<()> {
        self.id_map().map_or(Ok(()), |id_map| id_map.sort_placed(steps, |step| step.person))
    }
}

impl GraphContacts<'_> {
    /// The ids, if the levels must be sorted by them and numbers won't do.
    fn id_map(&self) -> Option<&IdMap> {
        if let (People::Hashed(id_map), true) = (&self.graph.people, self.sorts) { Some(id_map) } else { None }
    }

    /// On a last level, everyone who may yet be listed, if their entries are less work than the frontier's `entries`.
    fn unlisted_if_fewer(
        &self,
        frontier: &Frontier<'_>,
        bars: Bars<'_>,
        entries: usize,
    ) -> Result<Option<Vec<Person>>> {
        let (adjacency, numbers) = (&self.graph.adjacency, self.people());
        if !frontier.is_last
            || frontier.level == 1
            || entries < numbers
            || frontier.seen_count < adjacency.population() / 8
        {
            return Ok(None);
        }
        // A zone's people are few among its numbers, and passing over an unused number is cheap.
        let (is_sparse, mut unlisted) = (adjacency.population() < numbers / 2, Vec::new());
        for (word, &seen) in frontier.seen[..numbers.div_ceil(64)].iter().enumerate() {
            let used = if is_sparse { adjacency.occupied(word) } else { !0 };
            let unseen = Word { number: word as i64, bits: used & !seen & !bars.targets.always(word) }.slots();
            unseen.map(|person| person as Person).try_for_each(|person| unlisted.try_push(person))?;
        }
        let is_fewer = PULL_COST * self.graph.estimate_entries(unlisted.len(), |position| unlisted[position]) < entries;
        Ok(is_fewer.then_some(unlisted))
    }
}

impl Graph {
    /// About how many entries `count` people have, from a sample of them.
    pub(crate) fn estimate_entries(&self, count: usize, person: impl Fn(usize) -> Person) -> usize {
        let stride = count / 256 + 1;
        stride * (0..count).step_by(stride).map(|position| self.adjacency.rough_degree(person(position))).sum::<usize>()
    }
}
