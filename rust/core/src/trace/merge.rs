//! The second half of a level: turning the boards' offers into steps. Reading the marks in order sorts them for free.

use std::ops::Range;

use super::board::{GROUP, Offer};
use super::expand::Worker;
use super::scratch::{Reach, Scratch, Step};
use crate::people::Person;
use crate::{Result, parallel};

/// Offers that pay for one more thread.
const GRAIN: usize = 1 << 14;

/// People whose offers are fetched ahead of the one in hand.
const AHEAD: usize = 32;

/// What a level's offers are judged against.
struct Merger<'a> {
    workers: &'a [Worker],
    seen: &'a [u64],
    reach: &'a [Reach],
    /// On the last level, reaching someone earlier no longer matters.
    is_last: bool,
}

impl Merger<'_> {
    /// Visits each non-zero word of marks in `groups`, with its number.
    #[inline]
    fn for_each_word(&self, groups: Range<usize>, mut visit: impl FnMut(usize, u64)) {
        for group in groups.filter(|&group| self.workers.iter().any(|worker| worker.board.has_group(group))) {
            let mut marks = [0; 64];
            for worker in self.workers {
                marks.iter_mut().zip(worker.board.marks(group)).for_each(|(all, own)| *all |= own);
            }
            let mut occupied = marks.iter().rev().fold(0_u64, |bits, &word| bits << 1 | u64::from(word != 0));
            while occupied != 0 {
                let index = occupied.trailing_zeros() as usize;
                occupied &= occupied - 1;
                let word = group * 64 + index;
                visit(word, if self.is_last { marks[index] & !self.seen[word] } else { marks[index] });
            }
        }
    }

    fn count(&self, groups: Range<usize>) -> usize {
        let mut count = 0;
        self.for_each_word(groups, |_, marks| count += marks.count_ones() as usize);
        count
    }

    /// Writes the steps of `groups` to the start of `out`, and returns how many there are.
    fn write(&self, groups: Range<usize>, before: &[Step], out: &mut [Step]) -> usize {
        // Listing the people first lets the reads of their offers overlap.
        let mut count = 0;
        self.for_each_word(groups, |word, mut marks| {
            while marks != 0 {
                out[count].person = (word * 64) as Person + marks.trailing_zeros();
                count += 1;
                marks &= marks - 1;
            }
        });
        let mut len = 0;
        for position in 0..count {
            let later = out[(position + AHEAD).min(count - 1)].person as usize;
            self.workers.iter().for_each(|worker| worker.board.prefetch(later));
            let person = out[position].person as usize;
            let offer = self.workers.iter().fold(Offer::NONE, |best, worker| best.with(worker.board.offer(person)));
            let is_new = self.seen[person / 64] >> (person % 64) & 1 == 0;
            let (arrival, source) = (offer.arrival(), offer.rank());
            let last = if is_new { offer.last() } else { 0 };
            out[len] = Step { person: person as Person, arrival, last, source, case: before[source as usize].case };
            len += usize::from(is_new || arrival < self.reach[person].arrival);
        }
        len
    }
}

/// Appends the steps that follow the level `before` to the scratch, in the order of their dense numbers, and clears
/// the first `boards` boards. Returns where the new steps end.
pub fn merge(
    scratch: &mut Scratch,
    boards: usize,
    people: usize,
    before: Range<usize>,
    is_last: bool,
) -> Result<usize> {
    let merger = Merger { workers: &scratch.workers[..boards], seen: &scratch.seen, reach: &scratch.reach, is_last };
    let groups = people.div_ceil(GROUP);
    let part_size = if boards == 1 { groups.max(1) } else { groups.div_ceil(4 * boards) };
    let mut parts: Vec<_> =
        parallel::ranges(groups, part_size).map(|part| (merger.count(part.clone()), 0, part)).collect();
    let most: usize = parts.iter().map(|part| part.0).sum();
    scratch.steps.grow_to(before.end + most)?;

    let (done, mut free) = scratch.steps.split_at_mut(before.end);
    let tasks = parts.iter_mut().map(|(room, len, groups)| (free.split_off_mut(..*room), len, groups.clone()));
    parallel::for_each(parallel::threads_for(most, GRAIN, boards), tasks, |(out, len, groups)| {
        *len = merger.write(groups, &done[before.clone()], out.expect("the room was counted"));
    });
    let (mut from, mut end) = (before.end, before.end);
    for (room, len, _) in parts {
        if from != end {
            scratch.steps.copy_within(from..from + len, end);
        }
        (from, end) = (from + room, end + len);
    }
    scratch.workers[..boards].iter_mut().for_each(|worker| worker.board.clear());
    Ok(end)
}
