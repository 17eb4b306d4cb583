use std::cmp::Ordering;
use std::fmt;

use super::ring::{self, Ring};
use super::{Stored, Word};
use crate::{Slot, Span, Window};

/// One pair's queue at one moment, as a full word ring, with the paper's operations.
///
/// Its value is its n bits read as a number, the oldest slot highest; comparisons go by that value.
#[derive(Debug, Clone)]
pub struct Queue {
    ring: Vec<u64>,
    span: Span,
}

impl Queue {
    pub(crate) fn new(window: &Window, stored: Option<Stored<'_>>) -> Self {
        let (mut ring, span) = (vec![0; ring::full_len(window.slots)], window.span());
        if let Some(stored) = stored {
            stored.for_each_run(span, |run| ring::set_in_full(&mut ring, span.last, run));
        }
        Self { ring, span }
    }

    fn words(&self) -> impl DoubleEndedIterator<Item = Word> {
        Ring::full(&self.ring, self.span.last).words(self.span)
    }

    /// The paper's zero test.
    pub fn is_empty(&self) -> bool {
        self.ring.iter().all(|&word| word == 0)
    }

    pub fn oldest(&self) -> Option<Slot> {
        self.words().next().map(Word::oldest)
    }

    pub fn latest(&self) -> Option<Slot> {
        self.words().next_back().map(Word::latest)
    }

    /// The trace operator: whether the oldest contact here is no later than the latest of `next`.
    pub fn precedes(&self, next: &Self) -> bool {
        self.oldest().zip(next.latest()).is_some_and(|(oldest, latest)| oldest <= latest)
    }

    /// The set bits of the value, highest first.
    fn ages(&self) -> impl Iterator<Item = i64> {
        self.words().flat_map(Word::slots).map(|slot| self.span.last - slot)
    }
}

impl Ord for Queue {
    fn cmp(&self, other: &Self) -> Ordering {
        self.ages().cmp(other.ages())
    }
}

impl PartialOrd for Queue {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Queue {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Queue {}

/// The n bits, oldest first.
impl fmt::Display for Queue {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        (self.span.first..=self.span.last).try_for_each(|slot| {
            let word = self.ring[ring::position(slot >> 6, self.ring.len())];
            out.write_str(if word >> (slot & 63) & 1 == 1 { "1" } else { "0" })
        })
    }
}
