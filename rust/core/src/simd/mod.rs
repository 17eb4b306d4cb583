//! The two loops that run over every adjacency entry, with vector instructions chosen at run time.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod x86;

use crate::queue::Packing;

/// In a result of [`Simd::scan`]: the label points to a ring, which may have a slot in the range.
pub const LOOK_IN_RING: u64 = u64::MAX;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Level {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

/// An instruction set that this processor is known to have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Simd(Level);

impl Simd {
    /// Every set that runs here, with its name, the best last.
    pub fn available() -> Vec<(&'static str, Self)> {
        let sets = [
            ("portable", Level::Portable, true),
            #[cfg(target_arch = "x86_64")]
            ("avx2", Level::Avx2, is_x86_feature_detected!("avx2")),
            #[cfg(target_arch = "x86_64")]
            ("avx512", Level::Avx512, is_x86_feature_detected!("avx512f")),
        ];
        sets.into_iter().filter(|set| set.2).map(|(name, level, _)| (name, Self(level))).collect()
    }

    pub fn best() -> Self {
        Self::available().pop().map_or(Self(Level::Portable), |(_, simd)| simd)
    }

    /// The position of `person` among at most 128 different `people`.
    #[inline(always)]
    pub(crate) fn find(self, people: &[u32], person: u32) -> Option<usize> {
        match self.0 {
            Level::Portable => people.iter().position(|&other| other == person),
            // SAFETY: `available` gives this level only where the processor has it.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { x86::find_avx2(people, person) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { x86::find_avx512(people, person) },
        }
    }

    /// For each label, its first and last offset within `low..=high` as `first << 32 | last`; 0 if it has none; or
    /// [`LOOK_IN_RING`]. Needs `1 <= low <= high`.
    #[inline(always)]
    pub(crate) fn scan(self, labels: &[[u64; 8]], packing: Packing, low: u64, high: u64, out: &mut [[u64; 8]]) {
        match self.0 {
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

/// Starts to fetch the cache line of `items[index]`. Any index is harmless.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    // SAFETY: a prefetch reads nothing and can't fault.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch(address.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
    // SAFETY: as above.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{0}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}

/// Starts to fetch up to `LINES` cache lines of `len` words from `start` on, without a branch.
#[inline(always)]
pub fn prefetch_lines<const LINES: usize>(words: &[u64], start: usize, len: usize) {
    for line in 0..LINES {
        prefetch(words, start + (8 * line).min(len - 1));
    }
}

/// Starts to fetch short runs of words, up to three cache lines of each.
///
/// A prefetch that misses the TLB holds up all later instructions until its page is found. Page walks overlap only if
/// the prefetches follow one another closely, so the addresses are worked out first.
#[inline]
pub fn prefetch_burst<'a>(mut runs: impl Iterator<Item = &'a [u64]>) {
    loop {
        let mut burst: [&[u64]; 32] = [&[]; 32];
        let len = burst.iter_mut().zip(&mut runs).map(|(place, run)| *place = run).count();
        burst[..len].iter().for_each(|run| prefetch(run, 0));
        burst[..len].iter().for_each(|run| prefetch_lines::<3>(run, 0, run.len()));
        if len < burst.len() {
            return;
        }
    }
}

/// Starts to fetch `len` words from `start` on.
#[inline(always)]
pub fn prefetch_words(words: &[u64], start: usize, len: usize) {
    for offset in (0..len).step_by(8) {
        prefetch(words, start + offset);
    }
    prefetch(words, (start + len).wrapping_sub(1));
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
