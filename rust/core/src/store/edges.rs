//! A snapshot's edges. Each is written once, under the earlier of its two people in the snapshot's list.

use std::ops::Range;

use super::bytes::{Input, MAX_NUMBER, Put, width_of};
use super::error::{Result, blame_file, ensure};
use crate::memory::TryPush;
use crate::people::Person;
use crate::queue::Stored;
use crate::{Batch, Graph, IdColumn, Policy, Span};

/// A piece of a queue starts with one number: the gap before it, and these two flags.
const HAS_NEXT: u64 = 1;
const IS_LONG: u64 = 2;
/// In the number that follows the start of a long piece: it counts bytes of a bitmap, not slots of a run.
const IS_BITMAP: usize = 1;

/// The people who have a contact in the window, and each one's place in that list.
pub struct Roll {
    pub people: Vec<Person>,
    pub places: Vec<u32>,
}

fn place_width(people: usize) -> usize {
    width_of(people.saturating_sub(1) as u64)
}

/// Writes the edges of the people at `places`.
pub fn encode(graph: &Graph, roll: &Roll, places: Range<usize>, out: &mut Vec<u8>) -> Result<()> {
    let (window, width) = (graph.window.span(), place_width(roll.people.len()));
    let longest_edge = 2 * MAX_NUMBER + 2 * graph.window.slots as usize;
    let (mut later, mut edges) = (Vec::new(), Vec::new());
    for &person in &roll.people[places] {
        let (shard, index) = graph.adjacency.home(person);
        shard.prefetch_entries(index + 2);
        let mut count = 0;
        edges.clear();
        for block in shard.blocks(index) {
            // Without branches: which end of an edge comes first is a coin toss to the processor.
            later.resize(block.people.len(), 0);
            let mut len = 0;
            for (entry, (&other, &label)) in block.people.iter().zip(block.labels).enumerate() {
                later[len] = entry;
                len += usize::from((other > person) & (shard.theta.packing.newest(label, block.base) >= window.first));
            }
            for &entry in &later[..len] {
                edges.try_reserve(longest_edge)?;
                let other = block.people[entry];
                edges.put_fixed(roll.places.get(other as usize).copied().unwrap_or(other).into(), width);
                put_queue(&mut edges, shard.theta.read(block.labels[entry], block.base), window);
            }
            count += len;
        }
        out.try_reserve(MAX_NUMBER + edges.len())?;
        out.put_number(count as u64);
        out.extend_from_slice(&edges);
    }
    Ok(())
}

/// Writes a queue that has a slot in the window, as runs, or as a bitmap if that is shorter.
#[inline]
fn put_queue(out: &mut Vec<u8>, queue: Stored<'_>, window: Span) {
    let start = out.len();
    let (mut next, mut last_piece) = (window.first, start);
    queue.for_each_run(window, |run| {
        last_piece = out.len();
        let is_long = run.last > run.first;
        out.put_number(((run.first - next) as u64) << 2 | (u64::from(is_long) * IS_LONG) | HAS_NEXT);
        if is_long {
            out.put_number(((run.last - run.first) as u64) << 1);
        }
        next = run.last + 1;
    });
    out[last_piece] &= !(HAS_NEXT as u8);
    if out.len() - start > 16
        && let Some(Span { first, last }) = queue.bounds(window)
        && let len = (last - first) as usize / 8 + 1
        && len + 6 < out.len() - start
    {
        out.truncate(start);
        out.put_number(((first - window.first) as u64) << 2 | IS_LONG);
        out.put_number((len << 1 | IS_BITMAP) as u64);
        let bitmap = out.len();
        out.resize(bitmap + len, 0);
        queue.for_each_slot(window, |slot| out[bitmap + (slot - first) as usize / 8] |= 1 << ((slot - first) % 8));
    }
}

/// Visits a queue's runs, as slots counted from the window's first.
#[inline]
fn read_queue(input: &mut Input<'_>, slots: usize, mut visit: impl FnMut(usize, usize) -> Result<()>) -> Result<()> {
    let mut next = 0;
    loop {
        let start = input.at_most(4 * slots)?;
        let first = next + (start >> 2);
        let extent = if start as u64 & IS_LONG == 0 { 0 } else { input.at_most(2 * slots + 1)? };
        if extent & IS_BITMAP == 0 {
            next = first + (extent >> 1) + 1;
            ensure(next <= slots)?;
            visit(first, next - 1)?;
        } else {
            let bitmap = input.take(extent >> 1)?;
            ensure(bitmap.first().is_some_and(|byte| byte & 1 == 1))?;
            for (from, &byte) in (first..).step_by(8).zip(bitmap) {
                let mut bits = u32::from(byte);
                while bits != 0 {
                    let skipped = bits.trailing_zeros();
                    let end = skipped + (bits >> skipped).trailing_ones();
                    ensure(from + end as usize <= slots)?;
                    visit(from + skipped as usize, from + end as usize - 1)?;
                    bits &= u32::MAX << end;
                }
            }
            next = first + 8 * bitmap.len();
        }
        if start as u64 & HAS_NEXT == 0 {
            return Ok(());
        }
    }
}

/// Stores edges through the graph's own ingest, so that no file can break what the graph relies on.
pub struct Loader {
    /// For each place, the number to store it under; empty if that is the place itself.
    numbers: Vec<Person>,
    people: usize,
    next_place: usize,
    columns: [Vec<i64>; 4],
}

impl Loader {
    const BATCH: usize = 1 << 17;

    pub fn new(people: usize, numbers: Vec<Person>) -> Self {
        Self { numbers, people, next_place: 0, columns: Default::default() }
    }

    fn number(&self, place: usize) -> i64 {
        self.numbers.get(place).map_or(place as i64, |&number| number.into())
    }

    pub fn read(&mut self, input: &mut Input<'_>, graph: &mut Graph) -> Result<()> {
        let (width, slots, seconds) = (place_width(self.people), graph.window.slots, graph.window.slot_seconds);
        let opens = graph.window.span().first * seconds;
        while !input.is_empty() {
            let place = self.next_place;
            ensure(place < self.people)?;
            self.next_place += 1;
            for _ in 0..input.at_most(self.people)? {
                let other = input.fixed(width)? as usize;
                ensure(place < other && other < self.people)?;
                let (a, b) = (self.number(place), self.number(other));
                read_queue(input, slots as usize, |first, last| {
                    let [first, last] = [first, last].map(|slot| second_in(opens + slot as i64 * seconds));
                    for (column, value) in self.columns.iter_mut().zip([a, b, first, last]) {
                        column.try_push(value)?;
                    }
                    Ok(())
                })?;
                if self.columns[0].len() >= Self::BATCH {
                    self.flush(graph)?;
                }
            }
        }
        Ok(())
    }

    fn flush(&mut self, graph: &mut Graph) -> Result<()> {
        let [a, b, first, last] = &self.columns;
        restore(graph, &Batch { a: IdColumn::Int(a), b: IdColumn::Int(b), first, last, left_out: &[] })?;
        self.columns.iter_mut().for_each(Vec::clear);
        Ok(())
    }

    pub fn finish(mut self, graph: &mut Graph) -> Result<()> {
        ensure(self.next_place == self.people)?;
        self.flush(graph)
    }
}

/// A second that the graph accepts, in the slot that starts at `start`. The earliest slot may start before any.
#[inline]
pub fn second_in(start: i64) -> i64 {
    start.max(-crate::MAX_SECONDS)
}

/// Stores rows from a file, all of which must lie in the window.
pub fn restore(graph: &mut Graph, batch: &Batch<'_>) -> Result<()> {
    let report = graph.ingest(batch, Policy { skip_bad_rows: false, advance_to: None }).map_err(blame_file)?;
    ensure(report.expired == 0)
}
