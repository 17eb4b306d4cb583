//! Θ: the rings of one shard, and every change to a queue.

use super::ring::{self, Ring};
use super::{Label, Packing, Stored, Word, WordList};
use crate::memory::Heap;
use crate::simd::{prefetch, prefetch_words};
use crate::{Result, Slot, Span};

/// What a label is written against. `base` lies before the window, and within a lane's reach of its end.
#[derive(Clone, Copy)]
pub struct Frame {
    pub base: Slot,
    pub window: Span,
}

pub struct Theta {
    pub heap: Heap,
    pub packing: Packing,
    full_len: usize,
    unpacked: WordList,
}

impl Theta {
    pub fn new(slots: u32) -> Self {
        let (packing, full_len) = (Packing::for_window(slots), ring::full_len(slots));
        Self { heap: Heap::default(), packing, full_len, unpacked: WordList::default() }
    }

    /// The most heap words that `writes` changes can take, if they set `words` words in all among `queues` queues.
    pub fn growth_bound(&self, writes: usize, words: usize, queues: usize) -> usize {
        // A ring's sizes grow geometrically, so all that it passes through add up to under 7 words for each it holds.
        let held = words + self.heap.used_words() + writes.min(queues) * Packing::MAX_LANES as usize;
        (writes * self.full_len).min(7 * held)
    }

    #[inline]
    pub fn reserve(&mut self, words: usize) -> Result<()> {
        self.unpacked.reserve(self.full_len)?;
        self.heap.reserve(words)
    }

    #[inline]
    fn ring_len(&self, label: Label) -> usize {
        if label.sparse_words() == 0 { self.full_len } else { ring::sparse_len(label.sparse_words()) }
    }

    #[inline]
    fn ring(&self, label: Label, base: Slot) -> Ring<'_> {
        let (memory, newest) = (&self.heap.words[label.address()..], self.packing.newest(label, base));
        match label.sparse_words() {
            0 => Ring::full(&memory[..self.full_len], newest),
            count => Ring::sparse(memory, count, newest),
        }
    }

    #[inline]
    pub fn read(&self, label: Label, base: Slot) -> Stored<'_> {
        if label.is_ring() {
            Stored::Ring(self.ring(label, base))
        } else {
            Stored::Packed { label, base, packing: self.packing }
        }
    }

    /// Starts to fetch the part of a ring that a read or a write at `slot` needs.
    #[inline]
    pub fn prefetch(&self, ring: Label, slot: Slot) {
        match ring.sparse_words() {
            0 => prefetch(&self.heap.words, ring.address() + ring::position(slot >> 6, self.full_len)),
            count => prefetch_words(&self.heap.words, ring.address(), ring::sparse_len(count).min(24)),
        }
    }

    /// Sets the slots of `span`, which lies in the window.
    #[inline]
    pub fn set(&mut self, label: Label, frame: Frame, span: Span) -> Label {
        let in_place = if label.is_ring() {
            self.set_in_ring(label, frame, span)
        } else if span.first == span.last {
            self.packing.insert(label, (span.first - frame.base) as u64, (frame.window.first - frame.base) as u64)
        } else {
            None
        };
        in_place.unwrap_or_else(|| self.rewrite(label, frame, |words| words.set(span)))
    }

    #[inline]
    fn set_in_ring(&mut self, label: Label, frame: Frame, span: Span) -> Option<Label> {
        let (address, mut count) = (label.address(), label.sparse_words());
        let newest = self.packing.newest(label, frame.base);
        if count == 0 {
            ring::set_in_full(&mut self.heap.words[address..address + self.full_len], newest, span);
        } else {
            let (ring, word) = (self.ring(label, frame.base), Word::of(span, span.last >> 6));
            // Rewriting drops expired words, which keeps all numbers within 16 bits of the newest.
            if span.first >> 6 != word.number || ring.word(0).number < frame.window.first >> 6 {
                return None;
            }
            let index = if word.number == newest >> 6 { count - 1 } else { ring.count_before(word.number) };
            let is_held = index < count && ring.word(index).number == word.number;
            let (numbers, words) = ring::sparse_parts(&mut self.heap.words[address..], count);
            if is_held {
                words[index] |= word.bits;
            } else if index == count && count < ring::sparse_capacity(count) {
                (numbers[index], words[index]) = (word.number as u16, word.bits);
                count += 1;
            } else {
                return None;
            }
        }
        Some(Label::ring((newest.max(span.last) - frame.base) as u64, count, address))
    }

    /// Applies `change` to the queue's live words, and stores the result in its smallest form.
    #[inline(never)]
    pub fn rewrite(&mut self, label: Label, frame: Frame, change: impl FnOnce(&mut WordList)) -> Label {
        let mut words = std::mem::take(&mut self.unpacked);
        words.clear();
        match self.read(label, frame.base) {
            Stored::Ring(ring) => ring.words(frame.window).for_each(|word| words.add(word)),
            packed => packed.for_each_slot(frame.window, |slot| words.set(Span { first: slot, last: slot })),
        }
        change(&mut words);
        self.release(label);
        let label = self.store(words.as_slice(), frame.base);
        self.unpacked = words;
        label
    }

    fn store(&mut self, words: &[Word], base: Slot) -> Label {
        let lanes = self.packing.lanes();
        if words.len() <= lanes as usize && words.iter().map(|word| word.bits.count_ones()).sum::<u32>() <= lanes {
            let slots = words.iter().flat_map(|word| word.slots());
            return slots.fold(Label::EMPTY, |label, slot| self.packing.push(label, (slot - base) as u64));
        }
        let (count, newest) = (words.len(), (words[words.len() - 1].latest() - base) as u64);
        if ring::sparse_len(count) < self.full_len {
            let address = self.heap.allocate(ring::sparse_len(count));
            let (numbers, bits) = ring::sparse_parts(&mut self.heap.words[address..], count);
            for (index, word) in words.iter().enumerate() {
                (numbers[index], bits[index]) = (word.number as u16, word.bits);
            }
            return Label::ring(newest, count, address);
        }
        let address = self.heap.allocate(self.full_len);
        let ring = &mut self.heap.words[address..address + self.full_len];
        ring.fill(0);
        words.iter().for_each(|word| ring[ring::position(word.number, self.full_len)] = word.bits);
        Label::ring(newest, 0, address)
    }

    pub fn release(&mut self, label: Label) {
        if label.is_ring() {
            self.heap.release(label.address(), self.ring_len(label));
        }
    }

    /// The label against a base `by` slots later; empty if it has no slot after that base. Reads no ring.
    #[inline]
    pub fn rebased(&mut self, label: Label, by: u64) -> Label {
        if label.0 & self.packing.mask() <= by {
            self.release(label);
            Label::EMPTY
        } else if label.is_ring() {
            Label(label.0 - by)
        } else {
            self.packing.rebased(label, by)
        }
    }

    /// Moves a ring to a smaller form if expiry allows it, and if there is memory to do so.
    pub fn shrunk(&mut self, ring: Label, frame: Frame) -> Label {
        if self.reserve(self.full_len).is_ok() { self.rewrite(ring, frame, |_| ()) } else { ring }
    }

    /// Copies a ring from another Θ of the same graph, into room that was reserved.
    pub fn adopt(&mut self, ring: Label, from: &Self) -> Label {
        let len = self.ring_len(ring);
        let address = self.heap.allocate(len);
        self.heap.words[address..address + len].copy_from_slice(&from.heap.words[ring.address()..][..len]);
        Label::ring(ring.0 & self.packing.mask(), ring.sparse_words(), address)
    }
}
