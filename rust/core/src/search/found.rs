//! A search's steps, read where they lie.

use std::ops::Range;

use super::{Rule, Step};
use crate::base::memory::try_collect;
use crate::people::Person;
use crate::{Result, Slot, Span};

#[derive(Clone, Copy)]
pub struct Found<'a> {
    pub(super) rule: Rule,
    pub(super) steps: &'a [Step],
    /// Where each level's steps end, from level 0.
    pub(super) ends: &'a [usize],
}

impl<'a> Found<'a> {
    pub(super) fn places(self, level: usize) -> Range<usize> {
        level.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[level]
    }

    pub fn level(self, level: usize) -> &'a [Step] {
        &self.steps[self.places(level)]
    }

    pub fn newest(self) -> &'a [Step] {
        self.level(self.ends.len() - 1)
    }

    /// Everyone listed, by level and id: `(level, person, via, the slots of their earliest and latest last hop)`.
    pub fn listed(self) -> impl Iterator<Item = (usize, Person, Person, Span)> {
        (1..self.ends.len()).flat_map(move |level| {
            let before = self.level(level - 1);
            self.level(level).iter().filter(|step| step.is_listed()).map(move |step| {
                let (arrival, latest) = (self.rule.slot(step.arrival), self.rule.slot(step.last));
                let slots = Span { first: arrival.min(latest), last: arrival.max(latest) };
                (level, step.person, before[step.source as usize].person, slots)
            })
        })
    }

    /// How many are listed at each level, from 1.
    pub fn counts(self) -> impl Iterator<Item = usize> {
        (1..self.ends.len()).map(move |level| self.level(level).iter().filter(|step| step.is_listed()).count())
    }

    /// The hops `(source, person, slot)` to a listed person, from the case on.
    pub fn chain(self, person: Person) -> Result<Option<Vec<(Person, Person, Slot)>>> {
        let find = |level| Some((level, *self.level(level).iter().find(|step| step.person == person)?));
        let Some((level, mut step)) = (1..self.ends.len()).find_map(find) else { return Ok(None) };
        let mut hops = try_collect((0..level).rev().map(|before| {
            let source = self.level(before)[step.source as usize];
            let hop = (source.person, step.person, self.rule.slot(step.arrival));
            step = source;
            hop
        }))?;
        hops.reverse();
        Ok(Some(hops))
    }
}
