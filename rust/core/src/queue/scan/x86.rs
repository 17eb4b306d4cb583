//! The AVX2 and AVX-512 forms of the loops in the parent module, which documents them.

use std::arch::x86_64::*;
use std::hint::select_unpredictable;

use bytemuck::cast;

use crate::queue::{Merge, Merged, Packing};

/// Compares `ROUNDS` chunks of `LANES` people, the last ones overlapping if there are fewer.
///
/// The number of rounds is fixed, since a mispredicted loop exit costs more than idle rounds. Masked loads are no
/// better: they wait for cache lines that lie wholly outside the mask.
#[inline(always)]
fn find_in_chunks<const LANES: usize, const ROUNDS: usize>(
    people: &[u32],
    matches: impl Fn([u32; LANES]) -> u32,
) -> Option<usize> {
    let mut found = 0;
    for round in 0..ROUNDS {
        let start = (round * LANES).min(people.len().checked_sub(LANES)?);
        let lanes = matches(*people[start..].first_chunk()?);
        found = select_unpredictable(lanes != 0, (start as u32) << 16 | lanes, found);
    }
    (found != 0).then(|| ((found >> 16) + found.trailing_zeros()) as usize)
}

#[target_feature(enable = "avx2")]
#[inline]
pub fn find_avx2(people: &[u32], person: u32) -> Option<usize> {
    let wanted = _mm256_set1_epi32(person as i32);
    let matches = |chunk| _mm256_movemask_ps(cast(_mm256_cmpeq_epi32(cast(chunk), wanted))) as u32;
    match people.len() {
        0..8 => people.iter().position(|&other| other == person),
        8..=64 => find_in_chunks::<8, 8>(people, matches),
        _ => find_in_chunks::<8, 16>(people, matches),
    }
}

#[target_feature(enable = "avx512f")]
pub fn find_avx512(people: &[u32], person: u32) -> Option<usize> {
    if people.len() < 16 {
        return find_avx2(people, person);
    }
    let wanted = _mm512_set1_epi32(person as i32);
    find_in_chunks::<16, 8>(people, |chunk| _mm512_cmpeq_epi32_mask(cast(chunk), wanted).into())
}

#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
pub fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[target_feature(enable = "avx2,bmi1,bmi2")]
pub fn merge_avx2(merge: Merge<'_>, merged: &mut Merged) {
    merge.run(merged, |people, person| {
        let ([a, b, c, d], wanted) = (cast::<_, [__m256i; 4]>(*people), _mm256_set1_epi32(person as i32));
        let low = _mm256_packs_epi32(_mm256_cmpeq_epi32(a, wanted), _mm256_cmpeq_epi32(b, wanted));
        let high = _mm256_packs_epi32(_mm256_cmpeq_epi32(c, wanted), _mm256_cmpeq_epi32(d, wanted));
        // Packing works on each half of a vector by itself, and this restores the order.
        let order = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);
        _mm256_movemask_epi8(_mm256_permutevar8x32_epi32(_mm256_packs_epi16(low, high), order)) as u32
    });
}

#[target_feature(enable = "avx512f,bmi1,bmi2")]
pub fn merge_avx512(merge: Merge<'_>, merged: &mut Merged) {
    merge.run(merged, |people, person| {
        let ([low, high], wanted) = (cast::<_, [__m512i; 2]>(*people), _mm512_set1_epi32(person as i32));
        u32::from(_mm512_cmpeq_epi32_mask(low, wanted)) | u32::from(_mm512_cmpeq_epi32_mask(high, wanted)) << 16
    });
}

#[target_feature(enable = "avx2")]
pub fn scan_avx2(labels: &[[u64; 8]], packing: Packing, low: u64, high: u64, out: &mut [[u64; 8]]) {
    let [mask, below, above] = [packing.mask(), low - 1, high + 1].map(|value| _mm256_set1_epi64x(value as i64));
    let (bits, zero) = (_mm_cvtsi32_si128(packing.bits() as i32), _mm256_setzero_si256());
    for (&label, out) in labels.as_flattened().as_chunks::<4>().0.iter().zip(out.as_flattened_mut().as_chunks_mut().0) {
        let label: __m256i = cast(label);
        let (mut rest, mut first, mut last) = (label, zero, zero);
        for _ in 0..Packing::MAX_LANES {
            let offset = _mm256_and_si256(rest, mask);
            let inside = _mm256_and_si256(_mm256_cmpgt_epi64(offset, below), _mm256_cmpgt_epi64(above, offset));
            first = _mm256_blendv_epi8(first, offset, inside);
            last = _mm256_max_epu32(last, first);
            rest = _mm256_srl_epi64(rest, bits);
        }
        let packed = _mm256_or_si256(_mm256_slli_epi64(first, 32), last);
        let ring = _mm256_cmpgt_epi64(_mm256_and_si256(label, mask), below);
        *out = cast::<_, [u64; 4]>(_mm256_blendv_epi8(packed, ring, _mm256_cmpgt_epi64(zero, label)));
    }
}

#[target_feature(enable = "avx512f")]
pub fn scan_avx512(labels: &[[u64; 8]], packing: Packing, low: u64, high: u64, out: &mut [[u64; 8]]) {
    let [mask, low, width, look_in_ring] =
        [packing.mask(), low, high - low, super::LOOK_IN_RING].map(|value| _mm512_set1_epi64(value as i64));
    let (bits, zero) = (_mm_cvtsi32_si128(packing.bits() as i32), _mm512_setzero_si512());
    for (&label, out) in labels.iter().zip(out) {
        let label: __m512i = cast(label);
        let (mut rest, mut first, mut last) = (label, zero, zero);
        for _ in 0..Packing::MAX_LANES {
            let offset = _mm512_and_si512(rest, mask);
            let inside = _mm512_cmple_epu64_mask(_mm512_sub_epi64(offset, low), width);
            first = _mm512_mask_mov_epi64(first, inside, offset);
            last = _mm512_max_epu64(last, first);
            rest = _mm512_srl_epi64(rest, bits);
        }
        let packed = _mm512_or_si512(_mm512_slli_epi64(first, 32), last);
        let ring = _mm512_maskz_mov_epi64(_mm512_cmpge_epu64_mask(_mm512_and_si512(label, mask), low), look_in_ring);
        *out = cast(_mm512_mask_mov_epi64(packed, _mm512_cmplt_epi64_mask(label, zero), ring));
    }
}
