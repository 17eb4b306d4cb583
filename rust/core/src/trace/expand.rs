//! The first half of a level: reading the sources' entries, and making an offer for each hop that the rule allows.

use super::board::{Board, Offer};
use super::rule::{Rule, Tick};
use super::scratch::{Reach, is_set};
use crate::adjacency::{Adjacency, MAX_ENTRIES, Shard};
use crate::people::Person;
use crate::queue::Label;
use crate::simd::{LOOK_IN_RING, prefetch};
use crate::{Graph, Result, Slot, Span};

/// Offers wait in batches of this size, so that their places on the board can be prefetched.
const BATCH: usize = 1024;
/// Rings wait in batches of this size while they are fetched.
const RING_BATCH: usize = 32;

/// Someone who can pass the exposure on during `span`.
#[derive(Clone, Copy)]
pub struct Source {
    pub person: Person,
    pub rank: u32,
    pub span: Span,
}

/// An entry whose queue must be read slot by slot, or from its ring.
struct Deferred {
    source: Source,
    /// Whose entry it is, and who gets the offer.
    holder: Person,
    target: Person,
    label: Label,
    base: Slot,
}

/// One thread's part of a search. Aligned so that two never share a cache line.
#[derive(Default)]
#[repr(align(128))]
pub struct Worker {
    pub board: Board,
    offers: Vec<(Person, Offer)>,
    waiting: usize,
    deferred: Vec<Deferred>,
    ticks: Vec<Tick>,
}

impl Worker {
    pub fn prepare(&mut self, graph: &Graph, rule: &Rule) -> Result<()> {
        let room = BATCH + 2 * MAX_ENTRIES + RING_BATCH;
        self.offers.try_reserve_exact(room - self.offers.len())?;
        self.offers.resize(room, (0, Offer::NONE));
        self.deferred.try_reserve_exact(RING_BATCH + MAX_ENTRIES)?;
        if rule.need > 1 {
            self.ticks.clear();
            self.ticks.try_reserve_exact(graph.window.slots as usize)?;
        }
        self.board.grow_to(graph.people.end())
    }

    /// Offers a hop to everyone whom the sources met in their spans.
    pub fn push_from(&mut self, graph: &Graph, rule: &Rule, sources: &[Source]) {
        let mut found = [[0; 8]; MAX_ENTRIES / 8];
        graph.adjacency.visit_prefetched(
            sources,
            |source| source.person,
            |&source| {
                let (shard, index) = graph.adjacency.home(source.person);
                for block in shard.blocks(index) {
                    let Some((low, high)) = shard.theta.packing.offsets(source.span, block.base) else { continue };
                    graph.settings.simd.scan(block.vectors, shard.theta.packing, low, high, &mut found);
                    let found = &found.as_flattened()[..block.people.len()];
                    let mut unsettled = if rule.need == 1 {
                        self.offer_packed(rule, source.rank, block.base, block.people, found)
                    } else {
                        may_be_long_enough(rule, shard, block.labels, found)
                    };
                    while unsettled != 0 {
                        let position = unsettled.trailing_zeros() as usize;
                        unsettled &= unsettled - 1;
                        let (target, label) = (block.people[position], block.labels[position]);
                        self.defer(shard, Deferred { source, holder: source.person, target, label, base: block.base });
                    }
                    self.flush_if_due(&graph.adjacency, rule);
                }
            },
        );
        self.flush(&graph.adjacency, rule);
    }

    /// Makes the offers of a block's packed queues, without a branch. Returns a bit for each ring to look in.
    #[inline]
    fn offer_packed(&mut self, rule: &Rule, rank: u32, base: Slot, people: &[Person], found: &[u64]) -> u128 {
        let (offers, mut made, mut rings) = (&mut self.offers[self.waiting..][..MAX_ENTRIES], 0, [0_u64; 2]);
        // The tick of offset 0 may lie outside the window; wrapping arithmetic brings real offsets back in.
        let origin = (if rule.backward { rule.span.last - base } else { base - rule.span.first } + 1) as u32;
        for ((people, found), rings) in people.chunks(64).zip(found.chunks(64)).zip(&mut rings) {
            for (position, (&person, &found)) in people.iter().zip(found).enumerate() {
                let (first, last) = ((found >> 32) as u32, found as u32);
                let hop = if rule.backward {
                    (origin.wrapping_sub(last), origin.wrapping_sub(first))
                } else {
                    (origin.wrapping_add(first), origin.wrapping_add(last))
                };
                offers[made % MAX_ENTRIES] = (person, Offer::new(hop, rank));
                made += usize::from(found as i64 > 0);
                *rings |= u64::from(found == LOOK_IN_RING) << position;
            }
        }
        self.waiting += made;
        u128::from(rings[1]) << 64 | u128::from(rings[0])
    }

    /// The same offers from the other side: each of `targets` looks for a source among their own contacts.
    pub fn pull_to(&mut self, graph: &Graph, rule: &Rule, targets: &[Person], seen: &[u64], reach: &[Reach]) {
        graph.adjacency.visit_prefetched(
            targets,
            |&target| target,
            |&target| {
                let (shard, index) = graph.adjacency.home(target);
                for block in shard.blocks(index) {
                    block.people.iter().for_each(|&person| prefetch(reach, person as usize));
                    let mut best = Offer::NONE;
                    for (&person, &label) in block.people.iter().zip(block.labels) {
                        let Reach { arrival, rank } = reach[person as usize];
                        if !is_set(seen, person) || arrival == 0 {
                            continue;
                        }
                        let source = Source { person, rank, span: rule.onward(arrival) };
                        if !label.is_ring() {
                            let hop = rule.hop(shard.theta.read(label, block.base), source.span, &mut self.ticks);
                            best = best.with(hop.map_or(Offer::NONE, |hop| Offer::new(hop, rank)));
                        } else if shard.theta.packing.newest(label, block.base) >= source.span.first {
                            self.defer(shard, Deferred { source, holder: target, target, label, base: block.base });
                        }
                    }
                    self.offers[self.waiting] = (target, best);
                    self.waiting += usize::from(best.last() != 0);
                    self.flush_if_due(&graph.adjacency, rule);
                }
            },
        );
        self.flush(&graph.adjacency, rule);
    }

    #[inline]
    fn defer(&mut self, shard: &Shard, entry: Deferred) {
        if entry.label.is_ring() {
            shard.theta.prefetch(entry.label, entry.source.span.first);
        }
        self.deferred.push(entry);
    }

    #[inline]
    fn flush_if_due(&mut self, adjacency: &Adjacency, rule: &Rule) {
        if self.waiting >= BATCH {
            self.flush(adjacency, rule);
        } else if self.deferred.len() >= RING_BATCH {
            // The newest are still on their way from memory.
            self.settle_deferred(adjacency, rule, self.deferred.len() - RING_BATCH / 2);
            if self.waiting >= BATCH {
                self.flush(adjacency, rule);
            }
        }
    }

    fn settle_deferred(&mut self, adjacency: &Adjacency, rule: &Rule, count: usize) {
        for entry in self.deferred.drain(..count) {
            let queue = adjacency.home(entry.holder).0.theta.read(entry.label, entry.base);
            if let Some(hop) = rule.hop(queue, entry.source.span, &mut self.ticks) {
                self.offers[self.waiting] = (entry.target, Offer::new(hop, entry.source.rank));
                self.waiting += 1;
            }
        }
    }

    fn flush(&mut self, adjacency: &Adjacency, rule: &Rule) {
        self.board.post(&self.offers[..std::mem::take(&mut self.waiting)]);
        self.settle_deferred(adjacency, rule, self.deferred.len());
        self.board.post(&self.offers[..std::mem::take(&mut self.waiting)]);
    }
}

/// A bit for each entry that might meet a minimum duration: a ring, or a packed queue with enough lanes in use.
#[inline]
fn may_be_long_enough(rule: &Rule, shard: &Shard, labels: &[Label], found: &[u64]) -> u128 {
    let packing = shard.theta.packing;
    let other_lanes = (rule.need - 1).min(packing.lanes()) * packing.bits();
    labels.iter().zip(found).enumerate().fold(0, |bits, (position, (label, &found))| {
        let is_spread = (found >> 32) + u64::from(rule.need - 1) <= u64::from(found as u32);
        bits | u128::from((found == LOOK_IN_RING) | (is_spread & (label.0 >> other_lanes != 0))) << position
    })
}
