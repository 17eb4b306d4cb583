//! Storing a batch so that many of its rows wait on memory at once.
//!
//! A mispredicted branch between two fetches would leave the processor waiting. So a run of ends goes through short
//! loops, each of which does the common case and sets the rest aside. No block moves until the last loop.

use std::hint::{black_box, select_unpredictable};
use std::ops::Range;

use bytemuck::Zeroable;

use super::block::Head;
use super::gather::{Gathered, RUN};
use super::inbox::Unfinished;
use super::plan::Bin;
use super::{Expiry, Shard, Sharding};
use crate::base::prefetch::prefetch;

/// Blocks that are fetched ahead of the one that is being merged.
const AHEAD: usize = 3;

/// The buffers of the loops, with a place for each end of a run.
#[derive(Zeroable)]
struct Run {
    gathered: Gathered,
    indexes: [u32; RUN],
    /// Where its head is in the hubs' directories, if it is there.
    in_hub: [u32; RUN],
    /// Where it goes in its inbox, if that has room.
    addresses: [usize; RUN],
    /// The ends whose inbox had none, by position, and their heads as they were then.
    rest: [u16; RUN],
    heads: [Head; RUN],
}

const NOT_IN_HUB: u32 = u32::MAX;

impl Shard {
    /// Stores this shard's `count` ends of a batch.
    pub(super) fn insert_ends<'a>(
        &mut self,
        bins: impl Iterator<Item = Bin<'a>>,
        count: usize,
        sharding: Sharding,
        expiry: Expiry,
    ) {
        if count > 8 {
            return self.insert_many(bins, sharding, expiry);
        }
        let mut unfinished = Unfinished::new();
        for end in bins.flat_map(Bin::pieces).flatten() {
            self.insert(
                sharding.index(end.person()),
                end.other(),
                end.span(expiry.window.first),
                expiry,
                &mut unfinished,
            );
        }
        self.finish(&mut unfinished, expiry);
    }

    #[inline(never)]
    fn insert_many<'a>(&mut self, bins: impl Iterator<Item = Bin<'a>>, sharding: Sharding, expiry: Expiry) {
        let mut run = Run::zeroed();
        for bin in bins {
            let is_read = self.read_heads_if_most_are_needed(bin);
            for mut piece in bin.pieces() {
                while !piece.is_empty() {
                    let before = run.gathered.ends().len();
                    piece = run.gathered.take_from(piece);
                    for (index, end) in run.indexes[before..].iter_mut().zip(&run.gathered.ends()[before..]) {
                        *index = sharding.index(end.person());
                    }
                    if !is_read {
                        run.indexes[before..run.gathered.ends().len()]
                            .iter()
                            .for_each(|&index| self.prefetch_head(index));
                    }
                    if run.gathered.is_full() {
                        self.insert_run(&mut run, expiry);
                    }
                }
            }
        }
        self.insert_run(&mut run, expiry);
    }

    /// Memory that is read in order comes several times as fast.
    #[inline(never)]
    fn read_heads_if_most_are_needed(&self, bin: Bin<'_>) -> bool {
        let Range { start, end } = bin.indexes();
        let heads = &self.heads[start.min(self.indexes)..end.min(self.indexes)];
        let is_dense = (1..8 * bin.len()).contains(&heads.len());
        if is_dense {
            black_box(heads.iter().step_by(8).fold(0, |any, head| any | head.0));
        }
        is_dense
    }

    #[inline(never)]
    fn insert_run(&mut self, run: &mut Run, expiry: Expiry) {
        let count = if self.buckets == 0 && self.all_reach(expiry) {
            self.post_all::<true>(run, expiry)
        } else {
            self.find_hubs(run);
            self.post_all::<false>(run, expiry)
        };
        self.store_posted(run);
        let (heads, mut unfinished) = (&run.heads[..count], Unfinished::new());
        // The first touch of each page comes in a burst, for the reason that `prefetch_burst` gives.
        heads.iter().for_each(|head| prefetch(&self.slabs.words, head.address()));
        heads.iter().take(AHEAD).for_each(|&head| self.prefetch_block(head));
        for (step, &position) in run.rest[..count].iter().enumerate() {
            heads.get(step + AHEAD).inspect(|&&head| self.prefetch_block(head));
            let (end, index) = (run.gathered.ends()[usize::from(position)], run.indexes[usize::from(position) % RUN]);
            self.insert(index, end.other(), end.span(expiry.window.first), expiry, &mut unfinished);
        }
        self.finish(&mut unfinished, expiry);
        run.gathered.clear();
    }

    fn all_reach(&self, expiry: Expiry) -> bool {
        self.sweeper.oldest_base >= self.oldest_that_reaches(expiry)
    }

    #[inline(never)]
    fn find_hubs(&self, run: &mut Run) {
        let (heads, mut count) = (&*self.heads, 0);
        run.in_hub[..run.gathered.ends().len()].fill(NOT_IN_HUB);
        for (position, &index) in (0..).zip(&run.indexes[..run.gathered.ends().len()]) {
            run.rest[count % RUN] = position;
            count += usize::from(heads[index as usize].depth() > 0);
        }
        for position in run.rest[..count].iter().map(|&position| usize::from(position) % RUN) {
            let hub = heads[run.indexes[position] as usize];
            run.in_hub[position] =
                hub.address() as u32 + self.bucket(run.gathered.ends()[position].other(), hub.depth());
            prefetch(&self.theta.heap.words, run.in_hub[position] as usize);
        }
    }

    /// Gives each end a place in its inbox, if that has room. Returns how many are left. A `PLAIN` shard has no hub,
    /// and no block whose base is too old.
    #[inline(never)]
    fn post_all<const PLAIN: bool>(&mut self, run: &mut Run, expiry: Expiry) -> usize {
        let (all_reach, oldest_base) = (PLAIN || self.all_reach(expiry), self.oldest_that_reaches(expiry));
        let (words, directories, nowhere) = (&*self.slabs.words, &mut *self.theta.heap.words, self.slabs.unused());
        let (people, mut left): (&mut [u64], _) = (bytemuck::cast_slice_mut(&mut self.heads), 0);
        for position in 0..run.gathered.ends().len() {
            let (index, in_hub) = (run.indexes[position], run.in_hub[position]);
            let is_in_hub = !PLAIN && in_hub != NOT_IN_HUB;
            let heads = if PLAIN { &mut *people } else { select_unpredictable(is_in_hub, &mut *directories, people) };
            let own = &mut heads[select_unpredictable(is_in_hub, in_hub, index) as usize];
            let head = Head(*own);
            let reaches = all_reach || words[head.address()] as i64 >= oldest_base;
            let fits = head.has_room() & !run.gathered.ends()[position].is_long() & reaches;
            debug_assert!(!fits || words[head.address()] as i64 >= oldest_base);
            *own = select_unpredictable(fits, head.with_one_more_pending(), head).0;
            run.addresses[position] = select_unpredictable(fits, head.inbox_address() + head.pending(), nowhere);
            (run.rest[left % RUN], run.heads[left % RUN]) = (position as u16, head);
            left += usize::from(!fits);
        }
        self.entries += run.gathered.ends().len() - left;
        left
    }

    /// A loop of its own, so short that many of its stores wait for memory together.
    #[inline(never)]
    fn store_posted(&mut self, run: &Run) {
        let (nowhere, words) = (self.slabs.unused(), &mut *self.slabs.words);
        for (&address, end) in run.addresses[..run.gathered.ends().len()].iter().zip(run.gathered.ends()) {
            words[address] = bytemuck::cast(end.pending());
        }
        words[nowhere] = 0;
    }
}
