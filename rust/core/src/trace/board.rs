//! Where one thread gathers a level's offers: for each person the earliest arrival, its source, and the latest hop.

use bytemuck::{Pod, Zeroable};

use super::rule::{Hop, Tick};
use crate::Result;
use crate::memory::Region;
use crate::people::Person;
use crate::simd::prefetch;

const TICK_BITS: u32 = 18;
const RANK_BITS: u32 = 28;
const LAST: u64 = (1 << TICK_BITS) - 1;
/// People are marked in groups of this many too, so that a small search skips most of the marks.
pub const GROUP: usize = 64 * 64;

/// A hop to someone, from the source of a rank. Arrival and rank are inverted, so the best is the largest, and 0 is no
/// offer. Sources are ranked by id, which makes the smallest id win a tie.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Offer(u64);

impl Offer {
    pub const NONE: Self = Self(0);

    #[inline]
    pub fn new((arrival, last): Hop, rank: u32) -> Self {
        Self(!(u64::from(arrival) << RANK_BITS | u64::from(rank)) << TICK_BITS | u64::from(last) & LAST)
    }

    #[inline]
    pub fn with(self, other: Self) -> Self {
        Self(self.0.max(other.0) & !LAST | (self.0 & LAST).max(other.0 & LAST))
    }

    /// This offer if `bit` is 1, or none if it is 0.
    #[inline]
    fn times(self, bit: u64) -> Self {
        Self(self.0 & bit.wrapping_neg())
    }

    pub fn arrival(self) -> Tick {
        (!self.0 >> (RANK_BITS + TICK_BITS)) as Tick
    }

    pub fn rank(self) -> u32 {
        (!self.0 >> TICK_BITS) as u32 & ((1 << RANK_BITS) - 1)
    }

    pub fn last(self) -> Tick {
        (self.0 & LAST) as Tick
    }
}

#[derive(Default)]
pub struct Board {
    /// Meaningful only where the person is marked, so it is never cleared.
    offers: Region<Offer>,
    marks: Region<u64>,
    marked_groups: Region<u8>,
}

impl Board {
    pub fn grow_to(&mut self, people: usize) -> Result<()> {
        let groups = people.div_ceil(GROUP);
        self.offers.grow_to(people)?;
        self.marks.grow_to(groups * 64)?;
        self.marked_groups.grow_to(groups)
    }

    #[inline]
    pub fn post(&mut self, offers: &[(Person, Offer)]) {
        const AHEAD: usize = 32;
        let (board, marks, groups) = (&mut *self.offers, &mut *self.marks, &mut *self.marked_groups);
        offers.iter().take(AHEAD).for_each(|&(person, _)| prefetch(board, person as usize));
        for (position, &(person, offer)) in offers.iter().enumerate() {
            if let Some(&(later, _)) = offers.get(position + AHEAD) {
                prefetch(board, later as usize);
            }
            let person = person as usize;
            board[person] = board[person].times(marks[person / 64] >> (person % 64) & 1).with(offer);
            marks[person / 64] |= 1 << (person % 64);
            groups[person / GROUP] = 1;
        }
    }

    pub fn has_group(&self, group: usize) -> bool {
        self.marked_groups[group] != 0
    }

    /// A bit for each person of a group.
    #[inline]
    pub fn marks(&self, group: usize) -> &[u64] {
        &self.marks[group * 64..][..64]
    }

    /// Reads the person's cell only if it is marked, without a branch.
    #[inline]
    pub fn offer(&self, person: usize) -> Offer {
        let is_marked = self.marks[person / 64] >> (person % 64) & 1;
        self.offers[person * is_marked as usize].times(is_marked)
    }

    #[inline]
    pub fn prefetch(&self, person: usize) {
        prefetch(&self.offers, person * (self.marks[person / 64] >> (person % 64) & 1) as usize);
    }

    pub fn clear(&mut self) {
        for (is_marked, marks) in self.marked_groups.iter_mut().zip(self.marks.chunks_mut(64)) {
            if *is_marked != 0 {
                *is_marked = 0;
                marks.fill(0);
            }
        }
    }
}
