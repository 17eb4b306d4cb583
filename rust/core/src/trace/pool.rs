//! A minimum duration at level 1, where a person's slots with all cases count together.

use super::board::Offer;
use super::expand::Source;
use super::rule::{Rule, Tick};
use super::scratch::{is_set, set};
use crate::memory::{TryPush, zeroed};
use crate::people::Person;
use crate::{Graph, Result};

/// Who was met, when, and the source's rank.
pub type Sighting = (Person, Tick, u32);

/// The offers for everyone who met more than one source. For the others, the pair's own queue says all.
pub fn pooled_offers(graph: &Graph, rule: &Rule, sources: &[Source]) -> Result<Vec<(Person, Offer)>> {
    let words = graph.people.end().div_ceil(64);
    let (mut once, mut twice) = (zeroed::<u64>(words)?, zeroed::<u64>(words)?);
    graph.adjacency.visit_prefetched(
        sources,
        |source| source.person,
        |source| {
            let (shard, index) = graph.adjacency.home(source.person);
            for &person in shard.blocks(index).flat_map(|block| block.people) {
                twice[person as usize / 64] |= once[person as usize / 64] & 1 << (person % 64);
                set(&mut once, person);
            }
        },
    );
    judge_together(rule, &mut sightings(graph, rule, sources, |person| is_set(&twice, person))?)
}

/// Each slot in which one of the sources, during their span, met someone who `is_wanted`.
pub fn sightings(
    graph: &Graph,
    rule: &Rule,
    sources: &[Source],
    is_wanted: impl Fn(Person) -> bool,
) -> Result<Vec<Sighting>> {
    let (mut sightings, mut outcome) = (Vec::new(), Ok(()));
    graph.adjacency.visit_prefetched(
        sources,
        |source| source.person,
        |source| {
            let (shard, index) = graph.adjacency.home(source.person);
            for block in shard.blocks(index) {
                for (&person, &label) in block.people.iter().zip(block.labels).filter(|entry| is_wanted(*entry.0)) {
                    shard.theta.read(label, block.base).for_each_slot(source.span, |slot| {
                        if let Err(error) = sightings.try_push((person, rule.tick(slot), source.rank)) {
                            outcome = Err(error);
                        }
                    });
                }
            }
        },
    );
    outcome.map(|()| sightings)
}

/// Judges each person's sightings as one queue, each tick counting once.
pub fn judge_together(rule: &Rule, sightings: &mut [Sighting]) -> Result<Vec<(Person, Offer)>> {
    sightings.sort_unstable_by_key(|&(person, tick, _)| u64::from(person) << 32 | u64::from(tick));
    let (mut offers, mut ticks) = (Vec::new(), Vec::new());
    for own in sightings.chunk_by(|a, b| a.0 == b.0).filter(|own| own.len() >= rule.need as usize) {
        ticks.clear();
        ticks.try_reserve(own.len())?;
        ticks.extend(own.iter().map(|&(_, tick, _)| tick));
        ticks.dedup();
        if let Some(hop) = rule.long_enough(&ticks) {
            let completing = own.iter().filter(|&&(_, tick, _)| tick == hop.0);
            let offer = completing.fold(Offer::NONE, |best, &(.., rank)| best.with(Offer::new(hop, rank)));
            offers.try_push((own[0].0, offer))?;
        }
    }
    Ok(offers)
}
