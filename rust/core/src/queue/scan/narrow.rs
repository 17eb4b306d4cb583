//! The slots of short queues that meet a minimum duration.

use std::hint::select_unpredictable;

use super::{Found, LOOK_IN_RING};
use crate::Simd;
use crate::queue::Packing;

/// A slot counts if it ends, or going `backward` begins, `need` set slots among `within` in a row.
#[derive(Clone, Copy)]
pub struct Minimum {
    pub need: u32,
    pub within: u32,
    pub backward: bool,
}

impl Simd {
    /// Turns the [`Found::limits`] beside each label into what a scan finds there, if only the slots count that meet a
    /// `minimum` with others inside those limits.
    #[inline]
    pub(crate) fn narrow(self, labels: &[[u64; 8]], packing: Packing, minimum: Minimum, found: &mut [[u64; 8]]) {
        // Each `need` has a loop of its own, which reads a lane once.
        match minimum.need {
            1 => self.narrow_to::<1>(labels, packing, minimum, found),
            2 => self.narrow_to::<2>(labels, packing, minimum, found),
            3 => self.narrow_to::<3>(labels, packing, minimum, found),
            4 => self.narrow_to::<4>(labels, packing, minimum, found),
            5 => self.narrow_to::<5>(labels, packing, minimum, found),
            _ => self.narrow_to::<{ LANES + 1 }>(labels, packing, minimum, found),
        }
    }

    #[inline]
    fn narrow_to<const NEED: usize>(
        self,
        labels: &[[u64; 8]],
        packing: Packing,
        minimum: Minimum,
        found: &mut [[u64; 8]],
    ) {
        self.vectorised(
            #[inline(always)]
            || {
                let labels = labels.as_flattened();
                for (found, &label) in found.as_flattened_mut()[..labels.len()].iter_mut().zip(labels) {
                    *found = narrow_one::<NEED>(label, packing, minimum, Found(*found));
                }
            },
        );
    }
}

const LANES: usize = Packing::MAX_LANES as usize;

/// It has no branch, so compilers make vector instructions of it.
#[inline(always)]
fn narrow_one<const NEED: usize>(label: u64, packing: Packing, minimum: Minimum, limits: Found) -> u64 {
    let (low, high, within) =
        (limits.offsets().0 as i32, limits.offsets().1 as i32, minimum.within.min(1 << 30) as i32);
    // A short queue's top bit is clear, so a lane that it does not have is empty.
    let lane = |lane: usize| (label >> (lane as u32 * packing.bits()).min(63)) as i32 & packing.mask() as i32;
    let (mut first, mut last) = (0, 0);
    // Each `NEED` slots in a row, from the newest to the oldest.
    for newest in 0..LANES + 1 - NEED {
        let (newer, older) = (lane(newest), lane(newest + NEED - 1));
        let counts = (older >= low) & (newer <= high) & (NEED == 1 || newer - older < within);
        first = select_unpredictable(counts, if minimum.backward { older } else { newer }, first);
        last = last.max(first);
    }
    let long = select_unpredictable(low <= high.min(lane(0)), LOOK_IN_RING, 0);
    select_unpredictable((label as i64) < 0, long, Found::new(first as u64, last as u64).0)
}
