//! Some of one person's contacts, in the form that loops without branches read.

use super::Shard;
use super::block::{Block, MAX_ENTRIES};
use crate::people::Person;
use crate::queue::scan::{Found, Minimum, Positions};
use crate::queue::{LabelArea, Pending, Stored};
use crate::{Slot, Span};

/// Some may have expired.
#[derive(Clone, Copy)]
pub struct Chunk<'a, 'r> {
    pub(super) shard: &'a Shard,
    pub(super) area: &'a LabelArea,
    pub(super) block: Block<'r>,
}

/// What a scan found in each queue of a chunk.
#[derive(Default)]
pub struct ScanBuffer {
    vectors: [[u64; 8]; MAX_ENTRIES / 8],
    len: usize,
}

impl ScanBuffer {
    #[inline(always)]
    pub fn found(&mut self) -> &mut [Found] {
        bytemuck::cast_slice_mut(&mut self.vectors.as_flattened_mut()[..self.len])
    }

    /// Where what was found passes a test. Compilers make vector instructions of it.
    #[inline(always)]
    pub fn positions(&self, is_wanted: impl Fn(Found) -> bool) -> Positions {
        Positions::among(&self.vectors, self.len, is_wanted)
    }
}

impl<'a, 'r> Chunk<'a, 'r> {
    pub const MAX_LEN: usize = MAX_ENTRIES;

    #[inline]
    pub fn people(&self) -> &'r [Person] {
        self.block.people
    }

    /// The queue with the person at `position`.
    #[inline]
    pub fn queue(&self, position: usize) -> Stored<'a> {
        self.shard.theta.read_in(self.area, self.block.labels[position], self.block.base)
    }

    #[inline]
    pub fn entries(self) -> impl Iterator<Item = (Person, Stored<'a>)> {
        let queues =
            self.block.labels.iter().map(move |&label| self.shard.theta.read_in(self.area, label, self.block.base));
        self.block.people.iter().copied().zip(queues)
    }

    /// The slot from which the offsets of all its queues count.
    #[inline]
    pub fn origin(&self) -> Slot {
        self.block.base
    }

    /// [`Stored::scan`] of each queue, with vector instructions. Gives nothing if no queue can reach `span`.
    #[inline]
    pub fn scan<'b>(&self, span: Span, buffer: &'b mut ScanBuffer) -> &'b mut [Found] {
        let packing = self.shard.theta.packing;
        buffer.len = 0;
        if let Some((low, high)) = packing.offsets(span, self.block.base) {
            self.shard.simd.scan(self.block.vectors, packing, low, high, &mut buffer.vectors);
            buffer.len = self.block.people.len();
        }
        buffer.found()
    }

    /// [`Self::scan`] for the slots that meet a `minimum` duration.
    #[inline]
    pub fn scan_for(&self, span: Span, minimum: Minimum, buffer: &mut ScanBuffer) {
        if minimum.need == 1 {
            self.scan(span, buffer);
        } else {
            self.scan_each(std::iter::repeat(span), minimum, buffer);
        }
    }

    /// [`Self::scan_for`] with a span for each queue.
    #[inline(always)]
    pub fn scan_each(&self, spans: impl Iterator<Item = Span>, minimum: Minimum, buffer: &mut ScanBuffer) {
        buffer.len = self.block.people.len();
        buffer.found().iter_mut().zip(spans).for_each(|(own, span)| *own = Found::limits(span, self.block.base));
        self.shard.simd.narrow(self.block.vectors, self.shard.theta.packing, minimum, &mut buffer.vectors);
    }
}

/// Contacts that are not in their pairs' queues yet.
#[derive(Clone, Copy)]
pub struct Unmerged<'a> {
    pub(super) inbox: &'a [Pending],
    pub(super) base: Slot,
}

impl Unmerged<'_> {
    pub const MAX_LEN: usize = crate::queue::MAX_PENDING;

    /// One person may come several times.
    #[inline(always)]
    pub fn meetings(self) -> impl Iterator<Item = (Person, Span)> {
        self.inbox.iter().map(move |pending| (pending.other, pending.span(self.base)))
    }
}

/// A copy of some entries of a chunk, which can wait while the reader goes on.
pub struct Selection<'a> {
    from: Option<(&'a Shard, &'a LabelArea, Slot)>,
    people: [Person; MAX_ENTRIES],
    labels: [[u64; 8]; MAX_ENTRIES / 8],
    len: usize,
}

impl<'a> Selection<'a> {
    pub const EMPTY: Self = Self { from: None, people: [0; _], labels: [[0; 8]; _], len: 0 };

    /// Becomes those entries at `positions` whose person `is_kept`.
    #[inline(always)]
    pub fn select(&mut self, chunk: Chunk<'a, '_>, positions: Positions, is_kept: impl Fn(Person) -> bool) {
        let (Block { base, people, labels, .. }, mut len) = (chunk.block, 0);
        let (own_labels, labels) = (self.labels.as_flattened_mut(), &labels[..people.len()]);
        positions.for_each(
            #[inline(always)]
            |position| {
                (self.people[len % MAX_ENTRIES], own_labels[len % MAX_ENTRIES]) =
                    (people[position], labels[position].0);
                len += usize::from(is_kept(people[position]));
            },
        );
        (self.from, self.len) = ((len > 0).then_some((chunk.shard, chunk.area, base)), len);
    }

    /// The entries, if there are any. They are given once.
    #[inline(always)]
    pub fn take(&mut self) -> Option<Chunk<'a, '_>> {
        let ((shard, area, base), len) = (self.from.take()?, self.len);
        let (people, labels) = (&self.people[..len], bytemuck::cast_slice(&self.labels.as_flattened()[..len]));
        Some(Chunk { shard, area, block: Block { base, people, labels, vectors: &self.labels[..len.div_ceil(8)] } })
    }
}
