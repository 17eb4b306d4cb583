//! Word rings. Word number w lives at position w mod the ring's length, so time passes and nothing moves.
//!
//! A full ring has every word. A sparse one keeps only the non-zero words, oldest first, after the low 16 bits of
//! their numbers.

use super::Word;
use crate::{Slot, Span};

/// Words in a full ring: n slots may straddle one word more than they fill.
pub fn full_len(slots: u32) -> usize {
    slots.div_ceil(64) as usize + 1
}

/// Room in a sparse ring of `count` words: 2, 4, 6, 8, 12, 16, 24 and so on.
#[inline]
pub fn sparse_capacity(count: usize) -> usize {
    count.next_multiple_of(1 << count.ilog2().saturating_sub(1).max(1))
}

/// Words taken by a sparse ring of `count` words, their numbers included.
#[inline]
pub fn sparse_len(count: usize) -> usize {
    let capacity = sparse_capacity(count);
    capacity + capacity.div_ceil(4)
}

/// The numbers and the words of a sparse ring, at their full capacity.
#[inline]
pub fn sparse_parts(memory: &mut [u64], count: usize) -> (&mut [u16], &mut [u64]) {
    let (numbers, words) = memory.split_at_mut(sparse_capacity(count).div_ceil(4));
    (bytemuck::cast_slice_mut(numbers), words)
}

#[inline]
pub fn position(number: i64, len: usize) -> usize {
    number.rem_euclid(len as i64) as usize
}

/// Sets `span` in a full ring, first clearing the words that time has passed over since `newest`.
#[inline]
pub fn set_in_full(ring: &mut [u64], newest: Slot, span: Span) {
    for number in ((newest >> 6) + 1..=span.last >> 6).take(ring.len()) {
        ring[position(number, ring.len())] = 0;
    }
    for word in Word::covering(span) {
        ring[position(word.number, ring.len())] |= word.bits;
    }
}

/// A ring of either kind, for reading.
#[derive(Clone, Copy)]
pub struct Ring<'a> {
    /// Empty in a full ring.
    numbers: &'a [u16],
    words: &'a [u64],
    newest: Slot,
}

impl<'a> Ring<'a> {
    pub fn full(words: &'a [u64], newest: Slot) -> Self {
        Self { numbers: &[], words, newest }
    }

    #[inline]
    pub fn sparse(memory: &'a [u64], count: usize, newest: Slot) -> Self {
        let (numbers, words) = memory.split_at(sparse_capacity(count).div_ceil(4));
        Self { numbers: &bytemuck::cast_slice(numbers)[..count], words: &words[..count], newest }
    }

    /// The ring's `index`th word, counted from its oldest.
    #[inline]
    pub fn word(&self, index: usize) -> Word {
        let newest = self.newest >> 6;
        if self.numbers.is_empty() {
            let number = newest - (self.words.len() - 1 - index) as i64;
            return Word { number, bits: self.words[position(number, self.words.len())] };
        }
        Word { number: newest - i64::from((newest as u16).wrapping_sub(self.numbers[index])), bits: self.words[index] }
    }

    /// How many of the ring's words come before the word `number`.
    #[inline]
    pub fn count_before(&self, number: i64) -> usize {
        let newest = self.newest >> 6;
        if self.numbers.is_empty() {
            return (self.words.len() as i64 - 1 - (newest - number)).clamp(0, self.words.len() as i64) as usize;
        }
        self.numbers.partition_point(|&low| i64::from((newest as u16).wrapping_sub(low)) > newest - number)
    }

    /// The non-zero words, cut to `span`, oldest first.
    #[inline]
    pub fn words(self, span: Span) -> impl DoubleEndedIterator<Item = Word> + 'a {
        let end = if span.last >= self.newest { self.words.len() } else { self.count_before((span.last >> 6) + 1) };
        let cut = move |word: Word| Word { bits: word.bits & Word::of(span, word.number).bits, ..word };
        let start = if span.is_empty() { end } else { self.count_before(span.first >> 6) };
        (start..end).map(move |index| cut(self.word(index))).filter(|word| word.bits != 0)
    }

    #[inline]
    pub fn bounds(self, span: Span) -> Option<Span> {
        let first = self.words(span).next()?.oldest();
        let last = if span.last >= self.newest { self.newest } else { self.words(span).next_back()?.latest() };
        Some(Span { first, last })
    }
}
