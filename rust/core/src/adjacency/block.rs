//! A block in memory: its base slot, its owner, all its neighbours, and then all its labels.

use bytemuck::{Pod, Zeroable};

use crate::Slot;
use crate::people::Person;
use crate::queue::Label;

pub const MAX_ENTRIES: usize = 128;
/// Sizes of block, counting class 0, which is no block.
pub const CLASSES: usize = MAX_ENTRIES / 8 + 3;
pub const HEADER_WORDS: usize = 2;

/// Entries in a block of `class`: 2, 4, 8, and then 8 more each time. Doubling would waste a third of the memory.
#[inline]
pub fn capacity(class: usize) -> usize {
    if class < 3 { 2 * class } else { 8 * (class - 2) }
}

pub fn class_for(entries: usize) -> usize {
    if entries <= 4 { entries.div_ceil(2) } else { entries.div_ceil(8) + 2 }
}

#[inline]
pub fn block_words(class: usize) -> usize {
    HEADER_WORDS + capacity(class) / 2 * 3
}

/// Who points to a block: a person of the shard, or one bucket of that person's hub.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Owner {
    pub index: u32,
    pub bucket: u32,
}

impl Owner {
    pub const NO_BUCKET: u32 = u32::MAX;
}

/// Points to a block, or to a hub's directory of 2^depth heads. All zero points to nothing.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Head(pub u64);

impl Head {
    pub const NONE: Self = Self(0);

    pub fn block(address: usize, class: usize, len: usize) -> Self {
        Self((address as u64) << 24 | (class as u64) << 8 | len as u64)
    }

    pub fn hub(address: usize, depth: u32) -> Self {
        Self((address as u64) << 24 | u64::from(depth) << 16)
    }

    pub fn len(self) -> usize {
        self.0 as u8 as usize
    }

    pub fn class(self) -> usize {
        (self.0 >> 8) as u8 as usize
    }

    /// 0 unless it is a hub.
    pub fn depth(self) -> u32 {
        u32::from((self.0 >> 16) as u8)
    }

    pub fn address(self) -> usize {
        (self.0 >> 24) as usize
    }

    pub fn with_len(self, len: usize) -> Self {
        Self(self.0 & !0xff | len as u64)
    }

    pub fn is_full(self) -> bool {
        self.len() == capacity(self.class())
    }

    pub fn people_address(self) -> usize {
        self.address() + HEADER_WORDS
    }

    pub fn labels_address(self) -> usize {
        self.people_address() + capacity(self.class()) / 2
    }
}

/// A block's entries, for reading.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub base: Slot,
    pub people: &'a [Person],
    pub labels: &'a [Label],
    /// The labels again, with whatever follows them up to a whole vector.
    pub vectors: &'a [[u64; 8]],
}

impl<'a> Block<'a> {
    #[inline]
    pub(super) fn at(words: &'a [u64], head: Head) -> Self {
        let labels = &words[head.labels_address()..][..head.len().next_multiple_of(8)];
        Self {
            base: words[head.address()] as Slot,
            people: people_at(words, head),
            labels: bytemuck::cast_slice(&labels[..head.len()]),
            vectors: labels.as_chunks().0,
        }
    }
}

#[inline]
pub fn people_at(words: &[u64], head: Head) -> &[Person] {
    &bytemuck::cast_slice(words)[2 * head.people_address()..][..head.len()]
}

/// A block at its full capacity, for writing.
pub struct BlockMut<'a> {
    pub base: &'a mut Slot,
    pub people: &'a mut [Person],
    pub labels: &'a mut [Label],
}

impl<'a> BlockMut<'a> {
    #[inline]
    pub fn at(words: &'a mut [u64], head: Head) -> Self {
        let (header, entries) = words[head.address()..][..block_words(head.class())].split_at_mut(HEADER_WORDS);
        let (people, labels) = entries.split_at_mut(capacity(head.class()) / 2);
        Self {
            base: bytemuck::cast_mut(&mut header[0]),
            people: bytemuck::cast_slice_mut(people),
            labels: bytemuck::cast_slice_mut(labels),
        }
    }
}
