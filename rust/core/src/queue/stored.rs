//! Reading a pair's queue, whatever its form.

use super::pending::{Mixed, MixedWords};
use super::ring::SlotList;
use super::{Label, LabelArea, Packing, Ring, Theta, Word, scan};
use crate::base::prefetch::prefetch_lines;
use crate::{Slot, Span};

/// A stored queue. Holding one reads no memory. It may hold expired slots, so every question names a span inside the
/// window.
#[derive(Clone, Copy)]
pub struct Stored<'a> {
    pub(super) theta: &'a Theta,
    /// Where a mixed label finds its parts.
    pub(super) area: &'a LabelArea,
    pub(super) label: Label,
    pub(super) base: Slot,
}

impl<'a> Stored<'a> {
    /// The words of a long queue within `span`: those of its ring, and then any that mix with pending contacts.
    #[inline(always)]
    fn long_words(&self, span: Span) -> impl DoubleEndedIterator<Item = Word> + use<'a> {
        let (mut label, mut alone, mut mixing) = (self.label, span, Span::EMPTY);
        if label.is_mixed() {
            let mixed = Mixed::of(self);
            let first = mixed.mixes_from(span);
            (label, alone, mixing) = (mixed.stored.label, Span { last: first - 1, ..span }, Span { first, ..span });
        }
        let ring = if label.is_ring() { self.theta.ring(label, self.base) } else { Ring::full(&[], self.base) };
        ring.words(alone).chain(MixedWords { queue: *self, span: mixing })
    }

    #[inline]
    fn packed_slots(&self, span: Span) -> impl Iterator<Item = Slot> {
        self.theta.packing.slots(self.label, self.base).filter(move |&slot| span.contains(slot))
    }

    /// Whether the slots are too many for the label, and lie elsewhere.
    #[inline]
    pub fn is_long(&self) -> bool {
        self.label.is_ring()
    }

    /// The newest set slot. Reads no ring.
    #[inline]
    pub fn newest(&self) -> Slot {
        self.theta.packing.newest(self.label, self.base)
    }

    /// The oldest and the latest set slot within `span`.
    #[inline]
    pub fn bounds(&self, span: Span) -> Option<Span> {
        match self.is_long() {
            true if self.label.is_mixed() => Mixed::of(self).bounds(span),
            true => self.theta.ring(self.label, self.base).bounds(span),
            false => self.scan(span).span(self.base),
        }
    }

    /// How many slots within `span` are set.
    #[inline]
    pub fn count(&self, span: Span) -> u32 {
        match self.is_long() {
            true => match self.listed_slots(span) {
                Some(slots) => slots.len() as u32,
                None => self.long_words(span).map(|word| word.bits.count_ones()).sum(),
            },
            false => self.packed_slots(span).count() as u32,
        }
    }

    /// Visits the set slots within `span` as words, oldest first. One word's number may come several times.
    #[inline]
    pub fn for_each_word(&self, span: Span, mut visit: impl FnMut(Word)) {
        match self.is_long() {
            true => self.long_words(span).for_each(visit),
            false => self.packed_slots(span).for_each(|slot| visit(Word { number: slot >> 6, bits: 1 << (slot & 63) })),
        }
    }

    /// Visits the set slots within `span`, oldest first.
    #[inline]
    pub fn for_each_slot(&self, span: Span, mut visit: impl FnMut(Slot)) {
        match self.is_long() {
            true => self.long_words(span).for_each(|word| word.slots().for_each(&mut visit)),
            false => self.packed_slots(span).for_each(visit),
        }
    }

    /// Visits each run of consecutive set slots within `span`, oldest first.
    pub fn for_each_run(&self, span: Span, mut visit: impl FnMut(Span)) {
        let mut open: Option<Span> = None;
        self.for_each_slot(span, |slot| match &mut open {
            Some(run) if run.last + 1 == slot => run.last = slot,
            _ => open.replace(Span { first: slot, last: slot }).into_iter().for_each(&mut visit),
        });
        open.into_iter().for_each(visit);
    }

    /// [`Self::for_each_run`] until a visit fails.
    pub fn try_for_each_run<E>(&self, span: Span, mut visit: impl FnMut(Span) -> Result<(), E>) -> Result<(), E> {
        let mut outcome = Ok(());
        self.for_each_run(span, |run| {
            if outcome.is_ok() {
                outcome = visit(run);
            }
        });
        outcome
    }

    /// The slots within `span` of a queue that a scan found to be long, from either end.
    #[inline]
    pub fn long_slots(&self, span: Span) -> impl DoubleEndedIterator<Item = Slot> + use<'a> {
        self.long_words(span).flat_map(Word::slots)
    }

    /// [`Self::long_slots`] by a quicker way, if the queue is one list of slots, as most long ones are.
    #[inline]
    pub fn listed_slots(&self, span: Span) -> Option<impl SlotList + use<'a>> {
        (self.is_long() && !self.label.is_mixed()).then(|| self.theta.ring(self.label, self.base).listed(span))?
    }

    /// The slot from which the offsets of [`Self::scan`] and [`Self::short_offsets`] count.
    #[inline]
    pub fn origin(&self) -> Slot {
        self.base
    }

    /// What can be told of the slots within `span` without reading a ring.
    #[inline]
    pub fn scan(&self, span: Span) -> scan::Found {
        let packing = self.theta.packing;
        scan::Found(
            packing.offsets(span, self.base).map_or(0, |(low, high)| scan::scan_one(self.label.0, packing, low, high)),
        )
    }

    /// The offset in each lane that a short queue could have, oldest first; 0 in an empty one.
    #[inline(always)]
    pub fn short_offsets(&self) -> [u32; Packing::MAX_LANES as usize] {
        let (packing, mut rest, mut offsets) = (self.theta.packing, self.label.0, [0; Packing::MAX_LANES as usize]);
        for offset in offsets.iter_mut().rev() {
            *offset = (rest & packing.mask()) as u32;
            rest >>= packing.bits();
        }
        offsets
    }

    /// The memory that a read of a long queue from `slot` on needs first, to prefetch.
    #[inline]
    pub fn memory_near(&self, slot: Slot) -> &'a [u64] {
        let label = if self.label.is_mixed() { Mixed::of(self).stored.label } else { self.label };
        if label.is_ring() { self.theta.near(label, slot) } else { &[0] }
    }

    /// Starts to fetch what a read from `slot` on needs.
    #[inline]
    pub fn prefetch(&self, slot: Slot) {
        if self.label.is_ring() {
            let near = self.memory_near(slot);
            prefetch_lines::<3>(near, 0, near.len());
        }
    }
}
