//! Storing a batch so that many of its rows wait on memory at once.
//!
//! An end of a row needs up to five fetches, each found by the one before: head, bucket, neighbours, label and ring.
//! The early stages only fetch. What they see may be stale, and `insert` trusts none of it.

use super::block::{HEADER_WORDS, Head};
use super::{Dealing, Expiry, Row, Shard};
use crate::queue::Label;
use crate::simd::{prefetch, prefetch_burst, prefetch_lines, prefetch_words};

/// Rows that are searched for a shard's ends in one go.
const SIFT: usize = 512;
/// Ends that go through the pipeline in one go.
const RUN: usize = 4096;
/// Ends in one burst of prefetches.
const GROUP: usize = 32;
/// Ends between one rolling stage and the next.
const AHEAD: usize = 12;

impl Shard {
    /// Stores the ends of `rows` that belong to this shard, which is number `shard`.
    pub fn insert_rows(&mut self, shard: usize, dealing: Dealing, rows: &[Row], expiry: Expiry) {
        let end = |row: &Row, is_b: bool| {
            let (own, other) = std::hint::select_unpredictable(is_b, (row.b, row.a), (row.a, row.b));
            Row { a: dealing.index(own), b: other, ..*row }
        };
        if rows.len() > 4 {
            return self.sift_and_insert(rows, |person| dealing.shard(person) == shard, end, expiry);
        }
        for row in rows.iter().filter(|row| !row.is_dropped()) {
            for (person, is_b) in [(row.a, false), (row.b, true)] {
                if dealing.shard(person) == shard {
                    self.insert(end(row, is_b), expiry);
                }
            }
        }
    }

    #[inline(never)]
    fn sift_and_insert(
        &mut self,
        rows: &[Row],
        is_own: impl Fn(u32) -> bool,
        end: impl Fn(&Row, bool) -> Row,
        expiry: Expiry,
    ) {
        let (mut ends, mut len) = ([Row::DROPPED; RUN + 2 * SIFT], 0);
        let mut picks = [0_u16; 2 * SIFT];
        for rows in rows.chunks(SIFT) {
            let mut picked = 0;
            for (row, pick) in rows.iter().zip((0..).step_by(2)) {
                picks[picked % (2 * SIFT)] = pick;
                picked += usize::from(is_own(row.a));
                picks[picked % (2 * SIFT)] = pick + 1;
                picked += usize::from(is_own(row.b));
            }
            for &pick in &picks[..picked] {
                let row = &rows[usize::from(pick / 2)];
                ends[len] = end(row, pick % 2 == 1);
                len += usize::from(!row.is_dropped());
            }
            if len >= RUN {
                self.insert_ends(&ends[..std::mem::take(&mut len)], expiry);
            }
        }
        self.insert_ends(&ends[..len], expiry);
    }

    /// The first touch of each page comes in a burst, for the reason that [`prefetch_burst`] gives; the other fetches
    /// roll along with the work.
    fn insert_ends(&mut self, ends: &[Row], expiry: Expiry) {
        let mut heads = [Head::NONE; 4 * GROUP];
        let mut label_addresses = [0; 4 * GROUP];
        let mut rings = [0; GROUP];
        let place = |position: usize| position % (4 * GROUP);
        let group = |number: usize, behind: usize| match number.checked_sub(behind) {
            Some(number) => ends.len().min(number * GROUP)..ends.len().min((number + 1) * GROUP),
            None => 0..0,
        };
        for number in 0..ends.len().div_ceil(GROUP) + 5 {
            ends[group(number, 0)].iter().for_each(|end| self.prefetch_head(end.a));
            if self.buckets > 0 {
                ends[group(number, 1)].iter().for_each(|end| self.prefetch_bucket(end));
            }
            for position in group(number, 2) {
                heads[place(position)] = self.locate(ends[position].a, ends[position].b).1;
            }
            group(number, 2).for_each(|position| prefetch(&self.slabs.words, heads[place(position)].address()));

            let mut ring_count = 0;
            for step in number * GROUP..(number + 1) * GROUP {
                let at = |behind: usize| step.checked_sub(behind).filter(|&position| position < ends.len());
                if let Some(position) = at(3 * GROUP - AHEAD) {
                    let head = heads[place(position)];
                    prefetch_lines::<10>(&self.slabs.words, head.address(), HEADER_WORDS + head.len() / 2 + 1);
                }
                if let Some(position) = at(3 * GROUP) {
                    label_addresses[place(position)] = self.prefetch_label(heads[place(position)], &ends[position]);
                }
                if let Some(position) = at(3 * GROUP + AHEAD) {
                    rings[ring_count % GROUP] = position;
                    ring_count += usize::from(Label(self.slabs.words[label_addresses[place(position)]]).is_ring());
                }
                if let Some(position) = at(5 * GROUP) {
                    self.insert(ends[position], expiry);
                }
            }
            prefetch_burst(rings[..ring_count].iter().map(|&position| {
                let ring = Label(self.slabs.words[label_addresses[place(position)]]);
                self.theta.near(ring, ends[position].span(expiry.window).last)
            }));
        }
    }

    #[inline]
    fn prefetch_bucket(&self, end: &Row) {
        let head = self.head(end.a);
        let bucket = head.address() + self.bucket(end.b, head.depth()) as usize;
        prefetch(&self.theta.heap.words, std::hint::select_unpredictable(head.depth() == 0, 0, bucket));
    }

    /// Returns the label's address if the entry exists, or else 0, where no label lies.
    #[inline]
    fn prefetch_label(&self, head: Head, end: &Row) -> usize {
        let position = self.position(head, end.b);
        let address = head.labels_address() + position.unwrap_or(head.len());
        prefetch(&self.slabs.words, address);
        if position.is_none() & head.is_full() {
            prefetch_words(&self.slabs.words, head.labels_address(), head.len());
        }
        std::hint::select_unpredictable(position.is_some(), address, 0)
    }
}
