//! Sets of places among up to 128 queues.

use super::Found;

#[derive(Clone, Copy)]
pub struct Positions([u64; 2]);

impl Positions {
    /// Those of the first `len` results of a scan that pass a test.
    #[inline(always)]
    pub fn among(found: &[[u64; 8]; 16], len: usize, is_wanted: impl Fn(Found) -> bool) -> Self {
        let mut words = [0; 2];
        for (half, (word, vectors)) in words.iter_mut().zip(found.as_chunks::<8>().0).enumerate() {
            if len > 64 * half {
                // All 64, since a mispredicted loop exit costs more than idle tests.
                let all = (0..).zip(vectors.as_flattened());
                *word = all.fold(0, |bits, (place, &own): (u64, _)| bits | u64::from(is_wanted(Found(own))) << place);
                *word &= u64::MAX >> (64 * half + 64).saturating_sub(len);
            }
        }
        Self(words)
    }

    #[inline(always)]
    pub fn for_each(self, mut visit: impl FnMut(usize)) {
        for (start, mut bits) in [0, 64].into_iter().zip(self.0) {
            while bits != 0 {
                visit(start + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        }
    }
}
