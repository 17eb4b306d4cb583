//! One task of a worker: the offers on their way to its bins, and the long queues that are being fetched for it.

use bytemuck::Zeroable;

use super::bins::Places;
use super::sieve::Sieve;
use super::{Bars, Offer, Rule, WindowOffer, Worker};
use crate::adjacency::{Chunk, Unmerged};
use crate::people::Person;
use crate::queue::Stored;
use crate::{Graph, Result, Simd, Span};

/// Offers wait in batches of this size, so that making them needs no branch.
const BATCH: usize = 1024;
/// Long queues wait in batches of this size while they are fetched.
const LONG_BATCH: usize = 16;

/// A queue that a scan could not judge.
pub struct Long<'a> {
    pub queue: Stored<'a>,
    pub span: Span,
    pub rank: u32,
    pub target: Person,
}

pub struct Reader<'a> {
    pub(super) rule: Rule,
    pub(super) simd: Simd,
    places: Places<'a>,
    pub(super) worker: &'a mut Worker<WindowOffer>,
    /// This many of the worker's waiting offers are real.
    pub(super) made: usize,
    long: Vec<Long<'a>>,
    /// This many of the long queues have waited a whole batch.
    fetched: usize,
    /// `None` if no status bears on this level.
    pub(super) sieve: Option<Sieve<'a>>,
}

impl<'a> Reader<'a> {
    pub fn new(
        graph: &Graph,
        rule: Rule,
        bars: Bars<'a>,
        places: Places<'a>,
        worker: &'a mut Worker<WindowOffer>,
    ) -> Result<Self> {
        let room = BATCH + 2 * Chunk::MAX_LEN + Unmerged::MAX_LEN + LONG_BATCH;
        worker.waiting.try_reserve_exact(room - worker.waiting.len())?;
        worker.waiting.resize(room, Zeroable::zeroed());
        if rule.need > 1 {
            worker.pool.reserve_ticks(graph.window.slots as usize)?;
        }
        let (sieve, mut long) = ((!bars.is_empty()).then(|| Sieve::new(rule, bars, places)), Vec::new());
        long.try_reserve_exact(2 * (LONG_BATCH + Chunk::MAX_LEN))?;
        Ok(Self { rule, simd: graph.settings.simd, places, worker, made: 0, long, fetched: 0, sieve })
    }

    /// There is room for one chunk's between two calls of [`Self::post_if_due`].
    #[inline]
    pub(super) fn defer(&mut self, long: Long<'a>) {
        long.queue.prefetch(long.span.first);
        self.long.push(long);
    }

    #[inline]
    pub(super) fn post_if_due(&mut self) {
        if self.long.len() >= self.fetched + LONG_BATCH {
            self.advance_long();
        }
        if self.made >= BATCH {
            self.post();
        }
    }

    fn post(&mut self) {
        self.places.post(&self.worker.waiting[..std::mem::take(&mut self.made)], &mut self.worker.bins);
    }

    /// Reads the queues that were deferred before the last call, which have arrived by now.
    fn advance_long(&mut self) {
        for Long { queue, span, rank, target } in self.long.drain(..self.fetched) {
            if let Some(hop) = self.rule.long_hop(queue, span, &mut self.worker.pool.ticks) {
                self.worker.waiting[self.made] = (target, Offer::new(hop, rank));
                self.made += 1;
            }
        }
        self.fetched = self.long.len();
    }

    pub(super) fn finish(mut self) -> Result<()> {
        while self.made > 0 || !self.long.is_empty() {
            self.advance_long();
            self.post();
        }
        self.sieve.as_mut().map_or(Ok(()), |sieve| sieve.judge(self.worker))
    }
}
