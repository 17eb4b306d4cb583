//! One shard's people: finding their blocks, and moving blocks between sizes.

use super::block::{self, BlockMut, Head, MAX_ENTRIES, Owner, block_words};
use super::sweep::{Expiry, Sweeper};
use crate::base::memory::{Region, Slabs};
use crate::base::prefetch::prefetch;
use crate::people::Person;
use crate::queue::Theta;
use crate::{Settings, Simd, Slot};

/// Aligned so that two threads' shards never share a cache line.
#[repr(align(128))]
pub struct Shard {
    pub(super) heads: Region<Head>,
    pub(super) slabs: Slabs,
    /// Holds the hubs' directories too.
    pub(super) theta: Theta,
    /// The most entries in one block: the slot array and a short overflow.
    pub(super) block_limit: usize,
    pub(super) hub_seed: u64,
    pub(super) simd: Simd,
    pub(super) sweeper: Sweeper,
    /// Heads from here on are empty.
    pub(super) indexes: usize,
    pub(super) population: usize,
    /// Entries and pending contacts.
    pub(super) entries: usize,
    pub(super) buckets: usize,
}

#[inline]
pub(super) fn head_of<'a>(heads: &'a mut [Head], theta: &'a mut Theta, owner: Owner) -> &'a mut Head {
    let head = &mut heads[owner.index as usize];
    if owner.bucket == Owner::NO_BUCKET {
        return head;
    }
    bytemuck::cast_mut(&mut theta.heap.words[head.address() + owner.bucket as usize])
}

impl Shard {
    pub fn new(settings: &Settings) -> Self {
        Self {
            heads: Region::default(),
            slabs: Slabs::default(),
            theta: Theta::new(settings.slots),
            block_limit: settings.expected_contacts.saturating_mul(2).clamp(32, MAX_ENTRIES).next_multiple_of(8),
            hub_seed: super::hub::random_seed(),
            simd: settings.simd,
            sweeper: Sweeper::default(),
            indexes: 0,
            population: 0,
            entries: 0,
            buckets: 0,
        }
    }

    #[inline]
    pub(super) fn head(&self, index: u32) -> Head {
        self.heads.get(index as usize).copied().unwrap_or(Head::NONE)
    }

    #[inline]
    pub(super) fn head_mut(&mut self, owner: Owner) -> &mut Head {
        head_of(&mut self.heads, &mut self.theta, owner)
    }

    /// The block in which the entry for `other` is, or would be.
    #[inline]
    pub(super) fn locate(&self, index: u32, other: Person) -> (Owner, Head) {
        let head = self.head(index);
        if head.depth() == 0 {
            return (Owner { index, bucket: Owner::NO_BUCKET }, head);
        }
        let bucket = self.bucket(other, head.depth());
        (Owner { index, bucket }, Head(self.theta.heap.words[head.address() + bucket as usize]))
    }

    /// The heads of a person's blocks. Some may point to nothing.
    #[inline]
    pub(super) fn block_heads(&self, index: u32) -> &[Head] {
        match self.heads.get(index as usize) {
            None => &[],
            Some(head) if head.depth() == 0 => std::slice::from_ref(head),
            Some(hub) => bytemuck::cast_slice(&self.theta.heap.words[hub.address()..][..1 << hub.depth()]),
        }
    }

    /// The owner of each of [`Self::block_heads`].
    pub(super) fn owners(&self, index: u32) -> impl Iterator<Item = Owner> + use<> {
        let depth = self.head(index).depth();
        (0..1 << depth).map(move |bucket| Owner { index, bucket: if depth == 0 { Owner::NO_BUCKET } else { bucket } })
    }

    #[inline]
    pub(super) fn position(&self, head: Head, other: Person) -> Option<usize> {
        if head.len() == 0 { None } else { self.simd.find(block::people_at(&self.slabs.words, head), other) }
    }

    /// The oldest base from which a label can hold the newest slot.
    #[inline]
    pub(super) fn oldest_that_reaches(&self, expiry: Expiry) -> Slot {
        expiry.window.last - self.theta.packing.mask() as i64
    }

    #[inline]
    pub(super) fn reaches(&self, head: Head, expiry: Expiry) -> bool {
        self.slabs.words[head.address()] as Slot >= self.oldest_that_reaches(expiry)
    }

    #[inline]
    pub fn rough_degree(&self, index: u32) -> usize {
        let head = self.head(index);
        if head.depth() == 0 { head.used() } else { (self.block_limit * 2 / 3) << head.depth() }
    }

    #[inline]
    pub fn prefetch_head(&self, index: u32) {
        prefetch(&self.heads, index as usize);
    }

    /// The first word that a person's head points to, to prefetch.
    #[inline]
    pub(super) fn top(&self, index: u32) -> &[u64] {
        let head = self.head(index);
        let words: &[u64] =
            std::hint::select_unpredictable(head.depth() == 0, &self.slabs.words, &self.theta.heap.words);
        words.get(head.address()..=head.address()).unwrap_or(&[0])
    }

    #[inline]
    pub fn prefetch_entries(&self, index: u32) {
        self.block_heads(index).iter().take(2).for_each(|&head| self.prefetch_block(head));
    }

    #[inline]
    pub(super) fn prefetch_block(&self, head: Head) {
        head.prefetch(&self.slabs.words);
    }

    /// An empty block that nothing points to yet.
    pub(super) fn new_block(&mut self, owner: Owner, class: usize, base: Slot) -> Head {
        let address = self.slabs.allocate(class, block_words(class));
        (self.slabs.words[address], self.slabs.words[address + 1]) = (base as u64, bytemuck::cast(owner));
        self.sweeper.oldest_base = self.sweeper.oldest_base.min(base);
        Head::block(address, class, 0)
    }

    /// Gives an owner without a block the smallest.
    pub(super) fn start_block(&mut self, owner: Owner, expiry: Expiry) {
        self.population += usize::from(self.head(owner.index) == Head::NONE);
        *self.head_mut(owner) = self.new_block(owner, 1, expiry.base());
    }

    /// Frees a block that nothing points to any more. Another block may move, so heads read earlier are stale.
    pub(super) fn free_block(&mut self, head: Head) {
        let (address, class) = (head.address(), head.class());
        if class > 0 && self.slabs.release(class, block_words(class), address) {
            let moved = self.head_mut(bytemuck::cast(self.slabs.words[address + 1]));
            *moved = moved.moved_to(address);
            let next: Owner = bytemuck::cast(self.slabs.words[self.slabs.last(class, block_words(class)) + 1]);
            self.prefetch_head(next.index);
        }
    }

    /// Moves the owner's entries to a block of `class`, which must hold them; class 0 frees an empty block.
    pub(super) fn resize(&mut self, owner: Owner, class: usize) {
        let old = *self.head_mut(owner);
        let mut new = Head::NONE;
        if class > 0 {
            let base = *BlockMut::at(&mut self.slabs.words, old).base;
            new = self.new_block(owner, class, base).with_len(old.len()).with_pending(old.pending());
            let (people, labels) = (old.people_address(), old.labels_address());
            self.slabs.words.copy_within(people..people + old.len().div_ceil(2), new.people_address());
            self.slabs.words.copy_within(labels..labels + old.used(), new.labels_address());
        }
        *self.head_mut(owner) = new;
        self.free_block(old);
    }

    /// Memory held, in use or waiting for reuse.
    pub fn bytes(&self) -> usize {
        8 * (self.indexes - self.sweeper.given_back[0] + self.slabs.held_words() + self.theta.heap.held_words())
    }
}
