//! The loop over levels, wherever the contacts come from.

use std::ops::Range;

use super::scratch::{Earliest, is_set, set};
use super::{Found, Offer, Rule, Scratch, Source, Step, Tick, WindowOffer, Workers, merge};
use crate::Result;
use crate::base::memory::TryPush;
use crate::base::prefetch::prefetch;
use crate::people::{Order, Person};

/// Where a search gets its contacts.
pub trait ContactSource: Sync {
    type Offer: Offer;

    /// Every person's number is below this. It may grow with the offers.
    fn people(&self) -> usize;

    /// With an order, offers are posted to people's places in it, and not to their numbers.
    fn order(&self) -> Option<&Order> {
        None
    }

    /// Posts an offer for each hop that the rule allows from the frontier.
    fn offer(&mut self, frontier: &Frontier<'_>, workers: &mut Workers<Self::Offer>) -> Result<()>;

    /// Whether the best offer to a person makes a step. It `is_better` if they are new, or will pass the exposure on
    /// earlier than before. Asked once a level for each person with an offer.
    #[inline]
    fn makes_step(&self, _person: Person, _offer: Self::Offer, is_better: bool) -> bool {
        is_better
    }

    /// Sorts a new level's steps, which come in the order of their numbers or places, by id.
    fn sort_level(&mut self, steps: &mut [Step]) -> Result<()>;
}

/// The newest level, from which the next is found.
pub struct Frontier<'a> {
    pub rule: Rule,
    /// The level that is looked for, from 1.
    pub level: u32,
    pub is_last: bool,
    pub steps: &'a [Step],
    /// The steps of all levels before the newest.
    pub earlier: &'a [Step],
    pub(super) periods: &'a [Source],
    pub(super) seen: &'a [u64],
    pub(super) seen_count: usize,
    pub(super) earliest: &'a [Earliest],
}

impl Frontier<'_> {
    /// How many sources there are: one for each step, or at level 1 for each period.
    pub fn len(&self) -> usize {
        if self.level == 1 { self.periods.len() } else { self.steps.len() }
    }

    #[inline]
    pub fn source(&self, position: usize) -> Source {
        if self.level == 1 {
            return self.periods[position];
        }
        let Step { person, arrival, .. } = self.steps[position];
        Source { person, rank: position as u32, span: self.rule.onward(arrival) }
    }
}

/// A search that fails may leave marks in its scratch, which is then dropped with it.
pub struct Search<O: Offer = WindowOffer> {
    pub(super) rule: Rule,
    pub(super) scratch: Box<Scratch<O>>,
    /// Where each level's steps end in the scratch.
    pub(super) ends: Vec<usize>,
    /// The level that is looked for next, and the last.
    level: u32,
    pub(super) levels: u32,
    /// Steps before this one are marked as seen, and are so many people.
    settled: usize,
    seen_count: usize,
}

impl<O: Offer> Search<O> {
    /// Starts from some cases' periods, whose ranks follow one another.
    pub fn new(rule: Rule, levels: u32, mut scratch: Box<Scratch<O>>, periods: &[Source]) -> Result<Self> {
        let first = periods.first().map_or(0, |period| period.rank);
        scratch.periods.clear();
        scratch.periods.try_reserve(periods.len())?;
        scratch.periods.extend(periods.iter().map(|&period| Source { rank: period.rank - first, ..period }));
        let cases = periods.chunk_by(|a, b| a.rank == b.rank).map(|own| (own[0].person, 0));
        Self::from_level(rule, 1, levels, scratch, &[], cases)
    }

    /// Starts at `level`, from people and their arrivals in the order of their ids. Of earlier levels it knows only the
    /// people who are `listed`, so the others may be found again.
    pub fn from_level(
        rule: Rule,
        level: u32,
        levels: u32,
        scratch: Box<Scratch<O>>,
        listed: &[Person],
        frontier: impl Iterator<Item = (Person, Tick)>,
    ) -> Result<Self> {
        let mut search = Self { rule, scratch, ends: Vec::new(), level, levels, settled: 0, seen_count: 0 };
        if let Some(&largest) = listed.iter().max() {
            // They have had their turn, so they arrive too late to pass anything on.
            search.add_level(listed.iter().map(|&person| (person, Tick::MAX)))?;
            search.settle(largest as usize + 1)?;
        }
        search.add_level(frontier).map(|()| search)
    }

    fn add_level(&mut self, arrivals: impl Iterator<Item = (Person, Tick)>) -> Result<()> {
        let (steps, start) = (&mut self.scratch.steps, self.ends.last().map_or(0, |&end| end));
        let mut end = start;
        for (person, arrival) in arrivals {
            steps.grow_to(end + 1)?;
            steps[end] = Step { person, arrival, last: 0, source: 0, case: (end - start) as u32 };
            end += 1;
        }
        self.ends.try_push(end)
    }

    /// Level 1 is always run, so that every trace hears from every zone.
    pub fn is_over(&self) -> bool {
        self.level > self.levels || (self.level > 1 && self.newest().is_empty())
    }

    pub fn run(&mut self, contacts: &mut impl ContactSource<Offer = O>) -> Result<()> {
        while !self.is_over() {
            self.advance(contacts)?;
        }
        Ok(())
    }

    /// Finds one more level.
    pub fn advance(&mut self, contacts: &mut impl ContactSource<Offer = O>) -> Result<()> {
        self.settle(contacts.people())?;
        let (newest, is_last) = (self.newest(), self.level == self.levels);
        let (frontier, workers) = self.frontier();
        contacts.offer(&frontier, workers)?;
        self.scratch.grow_to(contacts.people())?;
        let end = merge::merge(&mut self.scratch, contacts, newest.clone(), is_last)?;
        contacts.sort_level(&mut self.scratch.steps[newest.end..end])?;
        self.level += 1;
        self.ends.try_push(end)
    }

    pub fn frontier(&mut self) -> (Frontier<'_>, &mut Workers<O>) {
        let (newest, Self { rule, level, levels, seen_count, .. }) = (self.newest(), &*self);
        let (rule, level, is_last, seen_count) = (*rule, *level, level == levels, *seen_count);
        let Scratch { workers, periods, steps, seen, earliest, .. } = &mut *self.scratch;
        let (earlier, steps) = steps[..newest.end].split_at(newest.start);
        (Frontier { rule, level, is_last, steps, earlier, periods, seen, seen_count, earliest }, workers)
    }

    pub fn found(&self) -> Found<'_> {
        Found { rule: self.rule, steps: &self.scratch.steps[..self.newest().end], ends: &self.ends }
    }

    /// The scratch, fit for the next search.
    pub fn into_scratch(mut self) -> Box<Scratch<O>> {
        let Scratch { seen, steps, earliest, .. } = &mut *self.scratch;
        if self.settled > seen.len() {
            seen.fill(0);
        } else {
            steps[..self.settled].iter().for_each(|step| seen[step.person as usize / 64] = 0);
        }
        if steps.len() > 3 * earliest.len() {
            *steps = Default::default();
        }
        self.scratch
    }

    /// The steps of the newest level.
    pub(super) fn newest(&self) -> Range<usize> {
        self.ends.iter().rev().nth(1).map_or(0, |&end| end)..self.ends[self.ends.len() - 1]
    }

    /// Records the newest level's steps by person, for the levels after it to compare with.
    pub(super) fn settle(&mut self, people: usize) -> Result<()> {
        self.scratch.grow_to(people)?;
        let newest = self.newest();
        self.settled = newest.end;
        let Scratch { seen, earliest, steps, .. } = &mut *self.scratch;
        let (seen, earliest, steps) = (&mut **seen, &mut **earliest, &steps[newest]);
        for (rank, &Step { person, arrival, .. }) in (0..).zip(steps) {
            // The order of ids may be any order of numbers.
            prefetch(earliest, steps.get(rank as usize + 24).map_or(0, |later| later.person as usize));
            let (is_new, earliest) = (!is_set(seen, person), &mut earliest[person as usize]);
            let arrival = std::hint::select_unpredictable(is_new, arrival, arrival.min(earliest.arrival));
            *earliest = Earliest { arrival, rank };
            self.seen_count += usize::from(is_new);
            set(seen, person);
        }
        Ok(())
    }
}
