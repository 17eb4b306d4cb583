//! A hop to someone from a source, in a form that combines with others in any order.

use std::hint::select_unpredictable;

use bytemuck::{Pod, Zeroable};

use super::rule::{Hop, Tick};

/// All zero is no offer.
pub trait Offer: Pod + Send + Sync {
    fn new(hop: Hop, rank: u32) -> Self;
    /// The earlier arrival with its rank, and the later last hop. The smaller rank, and so id, wins a tie.
    fn with(self, other: Self) -> Self;
    fn arrival(self) -> Tick;
    fn rank(self) -> u32;
    fn last(self) -> Tick;
}

const TICK_BITS: u32 = 18;
const RANK_BITS: u32 = 28;
const LAST: u64 = (1 << TICK_BITS) - 1;

/// An offer whose ticks lie in one window, in one word. Arrival and rank are inverted, so the best is the largest.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct WindowOffer(u64);

impl WindowOffer {
    /// This offer with its arrival and its last hop each later by so many ticks.
    #[inline]
    pub fn later(self, by: (i64, i64)) -> Self {
        Self(self.0.wrapping_sub((by.0 as u64) << (RANK_BITS + TICK_BITS)).wrapping_add(by.1 as u64))
    }

    /// All `offers` combined, in a way that compilers make vector instructions of.
    #[inline(always)]
    pub fn best_of(offers: impl Iterator<Item = Self>) -> Self {
        let (best, last) = offers.fold((0, 0), |(best, last), offer| (offer.0.max(best), offer.last().max(last)));
        Self(best & !LAST | u64::from(last))
    }

    /// An offer at one tick, which may lie outside the window until [`Self::later`] brings it in.
    #[inline]
    pub fn at(tick: i64, rank: u32) -> Self {
        Self::new((0, 0), rank).later((tick, tick))
    }
}

impl Offer for WindowOffer {
    #[inline]
    fn new((arrival, last): Hop, rank: u32) -> Self {
        Self(!(u64::from(arrival) << RANK_BITS | u64::from(rank)) << TICK_BITS | u64::from(last) & LAST)
    }

    #[inline]
    fn with(self, other: Self) -> Self {
        let larger = |a: u64, b: u64| select_unpredictable(a > b, a, b);
        Self(larger(self.0, other.0) & !LAST | larger(self.0 & LAST, other.0 & LAST))
    }

    fn arrival(self) -> Tick {
        (!self.0 >> (RANK_BITS + TICK_BITS)) as Tick
    }

    fn rank(self) -> u32 {
        (!self.0 >> TICK_BITS) as u32 & ((1 << RANK_BITS) - 1)
    }

    fn last(self) -> Tick {
        (self.0 & LAST) as Tick
    }
}
