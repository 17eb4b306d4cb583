//! Giving back what has expired. No answer depends on any of it having run.

use super::Shard;
use super::block::{Block, BlockMut, CLASSES, Head, Owner, block_words, class_for};
use super::inbox::with_room;
use super::shard::head_of;
use crate::base::memory::PAGE_WORDS;
use crate::base::prefetch::prefetch_burst;
use crate::queue::{Frame, Pending};
use crate::{Result, Settings, Slot, Span};

/// Expired entries then hold at most about a fifth of a window's memory.
const PASSES_A_WINDOW: f64 = 5.0;

/// Fewer free words than this are never worth a copy of the shard.
const REPACK_FROM: usize = 1 << 18;

/// The heads of this many unused numbers in a row go back to the system, or rising ids would leave ever more behind.
const STRETCH: usize = 1 << 13;

#[derive(Clone, Copy)]
pub struct Expiry {
    pub window: Span,
    /// Whether any slot that was ever stored has left the window.
    pub has_begun: bool,
}

impl Expiry {
    /// The base of a block that holds nothing expired.
    pub(super) fn base(self) -> Slot {
        self.window.first - 1
    }
}

/// Goes round a shard's people at the pace of the graph's clock.
#[derive(Clone, Copy)]
pub struct Sweeper {
    next: usize,
    /// How many people are due.
    owed: f64,
    /// The most people there have been during this pass. Unused numbers don't count, or the work would come in bursts.
    people: usize,
    counted_to: Option<Slot>,
    /// No block has an older base. While this reaches the newest slot, an inbox is filled without reading its block.
    pub oldest_base: Slot,
    /// The same for the people whom this pass has been to.
    base_of_pass: Option<Slot>,
    /// Heads that the last pass gave back, and those that this one has.
    pub given_back: [usize; 2],
}

impl Default for Sweeper {
    fn default() -> Self {
        Self {
            next: 0,
            owed: 0.0,
            people: 0,
            counted_to: None,
            oldest_base: Slot::MAX,
            base_of_pass: None,
            given_back: [0; 2],
        }
    }
}

impl Sweeper {
    fn start_pass(&mut self, expiry: Expiry) {
        (self.people, self.given_back) = (0, [self.given_back[1], 0]);
        if let Some(base) = self.base_of_pass.replace(expiry.base()) {
            self.oldest_base = base;
        }
    }
}

impl Shard {
    /// Rebases a block to just before the window, which drops its expired entries. It keeps its size.
    pub(super) fn drop_expired(&mut self, owner: Owner, expiry: Expiry) {
        let head = *self.head_mut(owner);
        if head == Head::NONE {
            return;
        }
        let block = BlockMut::at(&mut self.slabs.words, head);
        let base = std::mem::replace(block.base, expiry.base());
        let (labels, mut empty) = (&mut block.labels[..head.len()], [0_u64; 2]);
        self.simd.vectorised(
            #[inline(always)]
            || {
                self.theta.rebase(labels, (expiry.base() - base) as u64);
                for (labels, empty) in labels.chunks(64).zip(&mut empty) {
                    *empty = (0..)
                        .zip(labels)
                        .fold(0, |bits, (place, label): (u64, _)| bits | u64::from(label.0 == 0) << place);
                }
            },
        );
        let mut len = head.len();
        for (start, mut empty) in [(64, empty[1]), (0, empty[0])] {
            while let Some(place) = empty.checked_ilog2() {
                let position = start + place as usize;
                (empty, len) = (empty ^ 1 << place, len - 1);
                (block.people[position], labels[position]) = (block.people[len], labels[len]);
            }
        }
        let used = self.keep_pending(head, len, |pending| {
            let span = pending.span(base).within(expiry.window);
            (!span.is_empty()).then(|| Pending::new(pending.other, span))
        });
        self.entries -= head.used() - used;
        *self.head_mut(owner) = head.with_len(len).with_pending(used - len);
    }

    pub(super) fn reserve_to_tidy(&mut self, index: u32) -> Result<()> {
        self.slabs.reserve(CLASSES)?;
        self.theta.reserve(self.block_heads(index).len())
    }

    /// Leaves one person their live contacts, in blocks of no more `places` than those need. Returns whether that was
    /// their last entry.
    pub fn tidy(&mut self, index: u32, expiry: Expiry, places: fn(usize) -> usize) -> bool {
        if self.head(index) == Head::NONE {
            return false;
        }
        for owner in self.owners(index) {
            self.drop_expired(owner, expiry);
            // Without memory for it, the inbox stays as it is.
            let _ = self.try_merge(owner, expiry);
            let head = *self.head_mut(owner);
            self.shrink_rings(head, expiry);
            self.shrink_block(owner, places);
        }
        self.settle(index, expiry)
    }

    /// Moving to a smaller block needs memory too, so where there is none it waits for the next pass.
    pub(super) fn shrink_block(&mut self, owner: Owner, places: fn(usize) -> usize) {
        let head = *self.head_mut(owner);
        let class = class_for(places(head.used()));
        if class < head.class() && (class == 0 || self.slabs.reserve(1).is_ok()) {
            self.resize(owner, class);
        }
    }

    fn shrink_rings(&mut self, head: Head, expiry: Expiry) {
        let labels = &mut BlockMut::at(&mut self.slabs.words, head).labels[..head.len()];
        let frame = Frame { base: expiry.base(), window: expiry.window };
        prefetch_burst(
            labels.iter().filter(|label| label.is_ring()).map(|&ring| self.theta.near(ring, frame.window.last)),
        );
        for label in labels.iter_mut().filter(|label| label.is_ring()) {
            *label = self.theta.shrunk(*label, frame);
        }
    }

    /// Tidies the people who are due, until about `budget` entries have been looked at.
    /// Adds each index that is left with no entry to `leavers`.
    pub fn sweep(&mut self, expiry: Expiry, mut budget: usize, leavers: &mut Vec<u32>) {
        let Span { first, last } = expiry.window;
        let passed = last - self.sweeper.counted_to.replace(last).unwrap_or(last);
        if !expiry.has_begun {
            return;
        }
        self.sweeper.people = self.sweeper.people.max(self.population);
        let people = self.sweeper.people as f64;
        let due = people * PASSES_A_WINDOW * passed as f64 / (last - first + 1) as f64;
        self.sweeper.owed = (self.sweeper.owed + due).min(self.population as f64);
        while self.sweeper.owed >= 1.0 && self.population > 0 && budget > 0 && leavers.try_reserve(1).is_ok() {
            let index = if self.sweeper.next < self.indexes { self.sweeper.next as u32 } else { 0 };
            self.sweeper.next = index as usize + 1;
            if index == 0 {
                self.sweeper.start_pass(expiry);
            }
            if self.head(index) == Head::NONE {
                if (index as usize).is_multiple_of(STRETCH) {
                    self.skip_if_unused(index as usize);
                }
                // Passing an unused number costs next to nothing.
                budget -= usize::from(index % 64 == 0);
                continue;
            }
            self.sweeper.owed -= 1.0;
            self.prefetch_entries(index + 3);
            budget = budget.saturating_sub(1 + self.rough_degree(index));
            if self.tidy(index, expiry, with_room) {
                leavers.push(index);
            }
        }
    }

    /// Takes the sweep past the stretch from `start` on, and gives its heads back, if all of them are empty.
    fn skip_if_unused(&mut self, start: usize) {
        let (stretch, sweeper) = (start..start + STRETCH, &mut self.sweeper);
        if stretch.end <= self.indexes && self.heads[stretch.clone()].iter().all(|&head| head == Head::NONE) {
            sweeper.next = stretch.end;
            sweeper.given_back[1] += self.heads.give_back(stretch);
        }
    }

    /// Gives free pages back to the system once they are many. Moves at most about `budget` words to do so.
    pub fn trim(&mut self, budget: usize) {
        let Self { slabs, heads, theta, .. } = self;
        slabs.trim(budget, block_words, |words, address| {
            let head = head_of(heads, theta, bytemuck::cast(words[address + 1]));
            *head = head.moved_to(address);
        });
    }

    /// Words that are free, and words in use.
    pub fn slack(&self) -> (usize, usize) {
        let used = self.slabs.used_words() + self.theta.heap.used_words();
        (self.slabs.held_words() + self.theta.heap.held_words() - used, used)
    }

    /// Whether enough is free to be worth a copy of the shard. A free page serves any block, so it waits out the ebb and
    /// flow of a window; a free ring serves only its own size.
    pub fn is_wasteful(&self) -> bool {
        let ((free, used), heap) = (self.slack(), &self.theta.heap);
        free > REPACK_FROM && (free > used || heap.held_words() - heap.used_words() > used / 2)
    }

    /// Copies the shard into fresh memory, so that all that was free goes back to the system.
    pub fn repack(&mut self, settings: &Settings) -> Result<()> {
        let Self { hub_seed, sweeper, indexes, population, entries, buckets, .. } = *self;
        let mut new = Self { hub_seed, sweeper, indexes, population, entries, buckets, ..Self::new(settings) };
        new.heads.grow_to(indexes + 1)?;
        new.slabs.reserve(self.slabs.used_words() / PAGE_WORDS)?;
        new.theta.reserve(self.theta.heap.used_words())?;
        for index in 0..indexes as u32 {
            let depth = self.head(index).depth();
            if depth > 0 {
                let directory = new.theta.heap.allocate(1 << depth);
                new.heads[index as usize] = Head::hub(directory, depth);
            }
            self.prefetch_entries(index + 3);
            for (owner, &head) in self.owners(index).zip(self.block_heads(index)) {
                if head != Head::NONE {
                    *new.head_mut(owner) = new.adopt(owner, head, self);
                }
            }
        }
        *self = new;
        Ok(())
    }

    fn adopt(&mut self, owner: Owner, head: Head, from: &Self) -> Head {
        let size = block_words(head.class());
        let copy =
            head.moved_to(self.new_block(owner, head.class(), Block::at(&from.slabs.words, head).base).address());
        self.slabs.words[copy.address()..][..size].copy_from_slice(&from.slabs.words[head.address()..][..size]);
        for label in &mut BlockMut::at(&mut self.slabs.words, copy).labels[..head.len()] {
            if label.is_ring() {
                *label = self.theta.adopt(*label, &from.theta);
            }
        }
        copy
    }
}
