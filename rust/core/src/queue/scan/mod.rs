//! The loops that run over every adjacency entry, with vector instructions chosen at run time.
#![allow(unsafe_code)]

mod narrow;
mod positions;
#[cfg(target_arch = "x86_64")]
mod x86;

use bytemuck::{Pod, Zeroable};
pub use narrow::Minimum;
pub use positions::Positions;

use super::{Merge, Merged, Packing};
use crate::base::simd::{Level, Simd};
use crate::{Slot, Span};

/// In a result of [`Simd::scan`]: the label points to a ring, which may have a slot in the range.
const LOOK_IN_RING: u64 = u64::MAX;

/// What a scan found in one queue: no slot, the offsets of the first and the last, or that the queue is long.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Found(pub(super) u64);

impl Found {
    /// Offsets count from 1; two zeros are no slot.
    #[inline]
    pub fn new(first: u64, last: u64) -> Self {
        Self(first << 32 | last)
    }

    /// A span as offsets from `origin`, for [`Simd::narrow`] to look within.
    #[inline(always)]
    pub fn limits(span: Span, origin: Slot) -> Self {
        let offset = |slot: Slot, least| (slot - origin).clamp(least, i32::MAX.into()) as u64;
        Self::new(offset(span.first, 1), offset(span.last, 0))
    }

    /// Whether the queue itself must be read to tell.
    #[inline]
    pub fn is_long(self) -> bool {
        self.0 == LOOK_IN_RING
    }

    /// Whether the offsets are those of set slots.
    #[inline]
    pub fn has_slots(self) -> bool {
        self.0 as i64 > 0
    }

    /// Whether it has slots, or is long.
    #[inline]
    pub fn may_hop(self) -> bool {
        self.0 != 0
    }

    #[inline]
    pub fn offsets(self) -> (u32, u32) {
        ((self.0 >> 32) as u32, self.0 as u32)
    }

    #[inline]
    pub fn span(self, origin: Slot) -> Option<Span> {
        let (first, last) = self.offsets();
        self.has_slots().then(|| Span { first: origin + i64::from(first), last: origin + i64::from(last) })
    }
}

impl Simd {
    /// Runs `work`, which must be inlined, as the compiler vectorises it with the wider instructions.
    #[inline(always)]
    pub(crate) fn vectorised<T>(self, work: impl FnOnce() -> T) -> T {
        match self.level() {
            Level::Portable => work(),
            // SAFETY: `available` gives these levels only where the processor has AVX2.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 | Level::Avx512 => unsafe { x86::with_avx2(work) },
        }
    }

    /// The position of `person` among at most 128 different `people`.
    #[inline(always)]
    pub(crate) fn find(self, people: &[u32], person: u32) -> Option<usize> {
        match self.level() {
            Level::Portable => people.iter().position(|&other| other == person),
            // SAFETY: `available` gives this level only where the processor has it.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { x86::find_avx2(people, person) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { x86::find_avx512(people, person) },
        }
    }

    #[inline(always)]
    pub(crate) fn merge(self, merge: Merge<'_>, merged: &mut Merged) {
        match self.level() {
            Level::Portable => merge_portable(merge, merged),
            // SAFETY: `available` gives this level only where the processor has it.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { x86::merge_avx2(merge, merged) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { x86::merge_avx512(merge, merged) },
        }
    }

    /// For each label, its first and last offset within `low..=high` as `first << 32 | last`; 0 if it has none; or
    /// [`LOOK_IN_RING`]. Needs `1 <= low <= high`.
    #[inline(always)]
    pub(crate) fn scan(self, labels: &[[u64; 8]], packing: Packing, low: u64, high: u64, out: &mut [[u64; 8]]) {
        match self.level() {
            Level::Portable => {
                for (&label, out) in labels.as_flattened().iter().zip(out.as_flattened_mut()) {
                    *out = scan_one(label, packing, low, high);
                }
            }
            // SAFETY: `available` gives this level only where the processor has it.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { x86::scan_avx2(labels, packing, low, high, out) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { x86::scan_avx512(labels, packing, low, high, out) },
        }
    }
}

#[inline(never)]
fn merge_portable(merge: Merge<'_>, merged: &mut Merged) {
    merge.run(merged, |people, person| {
        // Compilers turn the comparisons into vector instructions. The product gathers eight bytes' low bits in one.
        let bytes: [[u8; 8]; 4] = bytemuck::cast(people.map(|other| u8::from(other == person)));
        u32::from_le_bytes(
            bytes.map(|bytes| (u64::from_le_bytes(bytes).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8),
        )
    });
}

/// [`Simd::scan`] of one label.
#[inline(always)]
pub fn scan_one(label: u64, packing: Packing, low: u64, high: u64) -> u64 {
    if (label as i64) < 0 {
        return if label & packing.mask() >= low { LOOK_IN_RING } else { 0 };
    }
    let (mut rest, mut first, mut last) = (label, 0, 0);
    for _ in 0..Packing::MAX_LANES {
        let offset = rest & packing.mask();
        let inside = offset.wrapping_sub(low) <= high - low;
        first = if inside { offset } else { first };
        last = last.max(first);
        rest >>= packing.bits();
    }
    first << 32 | last
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_set_finds_each_position_and_no_stranger() {
        let people: Vec<u32> = (0..128).map(|position| position * 7).collect();
        for (name, simd) in Simd::available() {
            for len in 0..=people.len() {
                for (position, &person) in people.iter().enumerate() {
                    assert_eq!(simd.find(&people[..len], person), (position < len).then_some(position), "{name}");
                }
                assert_eq!(simd.find(&people[1..len.max(1)], 0), None, "{name}");
            }
        }
    }
}
