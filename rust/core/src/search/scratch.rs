//! Arrays with a place for each person, kept between searches so that a small search costs little.

use bytemuck::{Pod, Zeroable};

use super::bins::{BestOffers, OfferBins};
use super::{Offer, SlotPool, Source, Tick, WindowOffer};
use crate::Result;
use crate::base::memory::Region;
use crate::base::parallel;
use crate::people::Person;

/// Someone reached for the first time, or earlier than before. Level 0 has a step for each case.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Step {
    pub person: Person,
    pub arrival: Tick,
    /// The latest last hop; 0 if an earlier level listed the person.
    pub last: Tick,
    /// The rank of the step before this one, within the level before.
    pub source: u32,
    /// The rank of the case at which the chain starts. On the last level only the step before has it.
    pub case: u32,
}

impl Step {
    pub fn is_listed(&self) -> bool {
        self.last != 0
    }
}

/// A person's earliest arrival, and the rank of their newest step. A case has arrival 0, which nothing improves on.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Earliest {
    pub arrival: Tick,
    pub rank: u32,
}

/// One thread's part of a search. Aligned so that two never share a cache line.
#[repr(align(128))]
pub struct Worker<O: Offer> {
    pub bins: OfferBins<O>,
    pub pool: SlotPool,
    /// Room for offers on their way to the bins.
    pub(super) waiting: Vec<(Person, O)>,
}

pub struct Workers<O: Offer> {
    pub(super) all: Vec<Worker<O>>,
    /// This many may hold offers.
    pub(super) used: usize,
}

impl<O: Offer> Workers<O> {
    /// Entries that pay for one more thread.
    const GRAIN: usize = 1 << 14;
    /// Each worker has room for two offers a person, and more than these gain little.
    const MOST: usize = 8;

    /// As many workers as are worth it for reading `entries`, ready for offers to numbers below `people`.
    pub fn for_entries(&mut self, entries: usize, threads: usize, people: usize) -> Result<&mut [Worker<O>]> {
        let count = parallel::threads_for(entries, Self::GRAIN, threads.min(Self::MOST));
        let new = || Worker { bins: OfferBins::new(), pool: SlotPool::default(), waiting: Vec::new() };
        self.all.resize_with(count.max(self.all.len()), new);
        self.used = self.used.max(count);
        self.all[..self.used].iter_mut().try_for_each(|worker| worker.bins.grow_to(people))?;
        Ok(&mut self.all[..count])
    }
}

pub struct Scratch<O: Offer = WindowOffer> {
    pub(super) workers: Workers<O>,
    /// One for each thread that merges.
    pub(super) best: Vec<BestOffers<O>>,
    pub(super) periods: Vec<Source>,
    /// All levels' steps, one level after another, each sorted by id.
    pub(super) steps: Region<Step>,
    /// A bit for each case, and for everyone listed at a level that was expanded.
    pub(super) seen: Region<u64>,
    /// Meaningful only where the person is `seen`.
    pub(super) earliest: Region<Earliest>,
}

impl<O: Offer> Default for Scratch<O> {
    fn default() -> Self {
        let (best, periods, steps, seen, earliest) = Default::default();
        Self { workers: Workers { all: Vec::new(), used: 0 }, best, periods, steps, seen, earliest }
    }
}

impl<O: Offer> Scratch<O> {
    pub(super) fn grow_to(&mut self, people: usize) -> Result<()> {
        self.seen.grow_to(people.div_ceil(64))?;
        self.earliest.grow_to(people)
    }
}

#[inline]
pub fn is_set(bits: &[u64], person: Person) -> bool {
    bits[person as usize / 64] >> (person % 64) & 1 == 1
}

#[inline]
pub fn set(bits: &mut [u64], person: Person) {
    bits[person as usize / 64] |= 1 << (person % 64);
}
