//! The zones' replies to one level, as a source of contacts for the coordinator's search.

use super::router::LANES;
use super::wire::{GARBLED, Ids, Reader};
use crate::base::codec::Numbers;
use crate::base::memory::{TryPush, has_room_for};
use crate::base::parallel;
use crate::people::{NOBODY, People, Person};
use crate::search::{ContactSource, Frontier, Meeting, Offer, Step, Tick, WindowOffer, Workers};
use crate::{Error, Result, Span};

/// A source of the level, as it was sent to a lane.
#[derive(Clone, Copy)]
pub struct Sent {
    /// A position among the frontier's sources.
    pub source: u32,
    pub person: Person,
    pub arrival: Tick,
}

pub struct Replies<'a> {
    pub replies: &'a [(usize, &'a [u8])],
    /// For each lane.
    pub sent: &'a [Vec<Sent>],
    pub people: &'a mut People,
    pub is_known: &'a mut [bool],
    pub threads: usize,
}

/// The best step to each person whom one zone reached.
struct Steps<'a> {
    sent: &'a [Sent],
    people: Vec<Person>,
    /// The source's position in `sent`, the arrival and the last hop.
    columns: [Numbers<'a>; 3],
}

impl ContactSource for Replies<'_> {
    type Offer = WindowOffer;

    fn people(&self) -> usize {
        self.people.end()
    }

    fn offer(&mut self, frontier: &Frontier<'_>, workers: &mut Workers<WindowOffer>) -> Result<()> {
        let (rule, is_first, mut steps, mut meetings) = (frontier.rule, frontier.level == 1, Vec::new(), Vec::new());
        let rank = |sent: &[Sent], position: i64| {
            let source = sent[position as usize].source;
            if is_first { frontier.source(source as usize).rank } else { source }
        };
        for &(zone, reply) in self.replies {
            let (sent, mut reader) = (self.sent.get(zone % LANES).ok_or(GARBLED)?, Reader::new(reply));
            reader.numbers()?.iter().for_each(|position| self.is_known[rank(sent, position) as usize] = true);

            let people = number(self.people, &reader.ids()?)?;
            steps.try_push(Steps { sent, columns: reader.beside(people.len())?, people })?;

            let people = number(self.people, &reader.ids()?)?;
            let [source, first, more] = reader.beside(people.len())?;
            meetings.try_reserve(people.len())?;
            meetings.extend(people.into_iter().enumerate().map(|(row, person)| {
                let slots = Span { first: first.get(row), last: first.get(row) + more.get(row) };
                Meeting { person, rank: rank(sent, source.get(row)), slots }
            }));
        }
        let rows = steps.iter().map(|own| own.people.len()).sum();
        let workers = workers.for_entries(rows, self.threads, self.people.end())?;
        parallel::share(workers, steps.iter(), |worker, Steps { sent, people, columns: [source, arrival, last] }| {
            worker.bins.post(people.iter().enumerate().map(|(row, &person)| {
                (person, Offer::new((arrival.get(row) as Tick, last.get(row) as Tick), rank(sent, source.get(row))))
            }));
        });

        // A minimum duration may be met by several zones' slots together: at level 1 with all cases, later with each
        // source. A zone's meetings are in order of source already, and a stable sort merges such runs.
        let source = |met: &Meeting| if is_first { 0 } else { met.rank };
        // That sort aborts if it gets no buffer.
        if !meetings.is_empty() && !has_room_for(size_of_val(&*meetings)) {
            return Err(Error::OutOfMemory);
        }
        meetings.sort_by_key(source);
        meetings.chunk_by_mut(|a, b| source(a) == source(b)).try_for_each(|own| {
            own.sort_unstable_by_key(|met| met.person);
            workers[0].offer_pooled(&rule, own)
        })
    }

    fn sort_level(&mut self, steps: &mut [Step]) -> Result<()> {
        if self.people.is_ordered() { Ok(()) } else { self.people.sort(steps, |step| step.person) }
    }
}

/// The number of each id. Whoever has none yet gets one.
fn number(people: &mut People, ids: &Ids<'_>) -> Result<Vec<Person>> {
    let mut found = ids.find_all(people)?;
    for (row, person) in found.iter_mut().enumerate().filter(|(_, person)| **person == NOBODY) {
        let People::Hashed(id_map) = people else {
            return Err(Error::Invalid("a zone holds contacts that did not come through this ZonedGraph"));
        };
        *person = id_map.find(ids.get(row)).map_or_else(|| id_map.add(ids.get(row)), Ok)?;
    }
    Ok(found)
}
