//! Blocks of a few sizes, kept without gaps: the last block of a size moves into each hole.
//!
//! Everyone outgrows the same size at about the same time, so free lists would hold the peak of every size at once. Only
//! a few holes of each size wait to be used again, which spares most moves while as many blocks come as go.

use super::Region;
use crate::Result;
use crate::base::prefetch::prefetch_words;

pub const PAGE_WORDS: usize = 8192;
/// Spare words after the last page, since readers take a fixed number of words whatever a block's size.
const PADDING: usize = 160;
/// Memory goes back to the system in huge pages.
const TRIM_STEP: usize = 1 << 18;
/// Holes that wait, of each size.
pub const HOLES: usize = 16;

/// The newest page of one size. A page's first word links to the page before it; 0 is no page.
#[derive(Clone, Copy, Default)]
struct Pile {
    first_block: usize,
    /// Holes count as blocks.
    blocks: usize,
    holes: [usize; HOLES],
    hole_count: usize,
}

#[derive(Default)]
pub struct Slabs {
    pub words: Region<u64>,
    piles: [Pile; 32],
    top: usize,
    free_page: usize,
    used_pages: usize,
}

impl Slabs {
    /// After this, taking `pages` more pages can't fail.
    #[inline]
    pub fn reserve(&mut self, pages: usize) -> Result<()> {
        self.words.grow_to(self.top.max((self.used_pages + pages) * PAGE_WORDS) + PADDING)
    }

    /// The address of a block of `size` words with any contents. A `class` always goes with the same size.
    #[inline]
    pub fn allocate(&mut self, class: usize, size: usize) -> usize {
        let pile = &mut self.piles[class];
        if pile.hole_count > 0 {
            pile.hole_count -= 1;
            return pile.holes[pile.hole_count];
        }
        if pile.first_block == 0 || (pile.blocks + 1) * size >= PAGE_WORDS {
            let first_block = self.take_page();
            let pile = &mut self.piles[class];
            self.words[first_block - 1] = std::mem::replace(&mut pile.first_block, first_block) as u64;
            pile.blocks = 0;
        }
        let pile = &mut self.piles[class];
        pile.blocks += 1;
        let next = pile.first_block + pile.blocks * size;
        prefetch_words(&self.words, next, size);
        next - size
    }

    /// Frees a block. Returns whether another moved to `address`: its owner must then be told.
    #[inline]
    pub fn release(&mut self, class: usize, size: usize, address: usize) -> bool {
        let pile = &mut self.piles[class];
        if pile.hole_count < HOLES {
            pile.holes[pile.hole_count] = address;
            pile.hole_count += 1;
            return false;
        }
        pile.blocks -= 1;
        let last = pile.first_block + pile.blocks * size;
        let hole = pile.holes.iter_mut().find(|hole| **hole == last).map(|hole| *hole = address);
        let moves = hole.is_none() && last != address;
        if moves {
            self.words.copy_within(last..last + size, address);
        }
        if pile.blocks == 0 {
            let emptied = pile.first_block;
            (pile.first_block, pile.blocks) = (self.words[emptied - 1] as usize, (PAGE_WORDS - 1) / size);
            self.words[emptied - 1] = self.free_page as u64;
            self.free_page = emptied;
            self.used_pages -= 1;
        }
        prefetch_words(&self.words, pile.first_block + pile.blocks.saturating_sub(2) * size, size);
        moves
    }

    /// A word that belongs to no block, for a loop without branches to write to. A page must have been reserved.
    #[inline]
    pub fn unused(&self) -> usize {
        self.top
    }

    /// The address of the block that will move next.
    #[inline]
    pub fn last(&self, class: usize, size: usize) -> usize {
        self.piles[class].first_block + self.piles[class].blocks.saturating_sub(1) * size
    }

    fn take_page(&mut self) -> usize {
        self.used_pages += 1;
        if self.free_page != 0 {
            let next = self.words[self.free_page - 1] as usize;
            return std::mem::replace(&mut self.free_page, next);
        }
        self.top += PAGE_WORDS;
        debug_assert!(self.top + PADDING <= self.words.len(), "too little was reserved");
        self.words.grow_to(self.top + PADDING).expect("the room was reserved");
        self.top - PAGE_WORDS + 1
    }

    /// If many pages are free, moves the highest pages into them, up to about `budget` words, and gives the top back to
    /// the system. `size` gives a class's block size, and `moved` is told each block's new address.
    pub fn trim(&mut self, budget: usize, size: impl Fn(usize) -> usize, mut moved: impl FnMut(&[u64], usize)) {
        let spare = (self.used_words() / 64).max(TRIM_STEP);
        let top =
            (self.used_words() + spare).max(self.top.saturating_sub(budget.max(TRIM_STEP))) / TRIM_STEP * TRIM_STEP;
        if self.top < self.used_words() + 2 * spare || top >= self.top {
            return;
        }
        let mut page = std::mem::take(&mut self.free_page);
        while page != 0 {
            let next = self.words[page - 1] as usize;
            if page < top {
                self.words[page - 1] = std::mem::replace(&mut self.free_page, page) as u64;
            }
            page = next;
        }
        for class in 1..self.piles.len() {
            let (mut page, mut newer, mut blocks) = (self.piles[class].first_block, 0, self.piles[class].blocks);
            while page != 0 {
                if page > top {
                    page = self.move_page(class, page, newer);
                    let holes = &self.piles[class].holes[..self.piles[class].hole_count];
                    let own = (page..).step_by(size(class)).take(blocks).filter(|block| !holes.contains(block));
                    own.for_each(|block| moved(&self.words, block));
                }
                (page, newer, blocks) = (self.words[page - 1] as usize, page, (PAGE_WORDS - 1) / size(class));
            }
        }
        self.words.give_back(top..self.words.len());
        self.top = top;
    }

    /// Copies a page to a free one, which it returns. `newer` is the page that links to it, or 0.
    fn move_page(&mut self, class: usize, old: usize, newer: usize) -> usize {
        let (new, pile) = (self.free_page, &mut self.piles[class]);
        self.free_page = self.words[new - 1] as usize;
        self.words.copy_within(old - 1..old - 1 + PAGE_WORDS, new - 1);
        match newer {
            0 => pile.first_block = new,
            _ => self.words[newer - 1] = new as u64,
        }
        pile.holes
            .iter_mut()
            .filter(|hole| (old..old + PAGE_WORDS).contains(hole))
            .for_each(|hole| *hole = *hole - old + new);
        new
    }

    pub fn used_words(&self) -> usize {
        self.used_pages * PAGE_WORDS
    }

    /// Words of all pages, in use or waiting for it.
    pub fn held_words(&self) -> usize {
        self.top
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each block is filled with its owner's number.
    #[test]
    fn blocks_keep_their_words_through_holes_and_trimming() {
        let (mut rng, mut slabs, size) = (fastrand::Rng::with_seed(0), Slabs::default(), |class: usize| 40 * class);
        let mut owners: Vec<Option<(usize, usize)>> = vec![None; 20_000];
        for share in [0.9, 0.2, 0.7, 0.0] {
            for _ in 0..100_000 {
                let owner = rng.usize(..owners.len());
                if let Some((class, address)) = owners[owner].take()
                    && slabs.release(class, size(class), address)
                {
                    owners[slabs.words[address] as usize] = Some((class, address));
                }
                if rng.f64() < share {
                    let class = rng.usize(1..5);
                    slabs.reserve(1).unwrap();
                    let address = slabs.allocate(class, size(class));
                    slabs.words[address..][..size(class)].fill(owner as u64);
                    owners[owner] = Some((class, address));
                }
                slabs.trim(0, size, |words, address| owners[words[address] as usize].as_mut().unwrap().1 = address);
            }
            for (owner, &place) in owners.iter().enumerate() {
                let words = place.map_or(&[][..], |(class, address)| &slabs.words[address..][..size(class)]);
                assert!(words.iter().all(|&word| word == owner as u64));
            }
            assert!(slabs.held_words() < slabs.used_words() + 2 * TRIM_STEP);
        }
    }
}
