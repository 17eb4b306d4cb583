//! Reading a last level's pairs from the other side: each of the few who are still unlisted looks for a source.

use std::hint::select_unpredictable;

use bytemuck::Zeroable;

use super::reader::{Long, Reader};
use super::scratch::{Earliest, is_set};
use super::{Frontier, Offer, Source, WindowOffer};
use crate::adjacency::{Adjacency, Chunk, ScanBuffer, Selection};
use crate::base::prefetch::prefetch;
use crate::people::Person;
use crate::queue::scan::Found;
use crate::{Result, Span};

#[derive(Default)]
struct Buffers {
    scan: ScanBuffer,
    sources: [[Earliest; 8]; Chunk::MAX_LEN / 8],
}

impl<'a> Reader<'a> {
    /// Makes the offers that [`Self::push_from`] would make to `targets`.
    ///
    /// A chunk is judged one turn after it is read, when the arrivals of its people have come from memory.
    pub fn pull_to(mut self, adjacency: &'a Adjacency, targets: &[Person], frontier: &Frontier<'_>) -> Result<()> {
        let (mut buffers, mut chunks) = (Buffers::default(), adjacency.reader());
        let [mut newer, mut older] = [&mut (0, Selection::EMPTY), &mut (0, Selection::EMPTY)];
        let read = |&target: &Person| {
            chunks.turn_to(target);
            while let Some(chunk) = chunks.next_chunk() {
                std::mem::swap(&mut newer, &mut older);
                newer.0 = target;
                self.select_reached(chunk, frontier, &mut buffers.scan, &mut newer.1);
                older.1.take().map_or(Ok(()), |chunk| self.pull(older.0, chunk, frontier, &mut buffers))?;
            }
            Ok(())
        };
        adjacency.visit_prefetched(targets, |&target| target, read)?;
        newer.1.take().map_or(Ok(()), |chunk| self.pull(newer.0, chunk, frontier, &mut buffers))?;
        self.finish()
    }

    /// Selects the people who were reached and may have a hop, and starts to fetch their arrivals.
    #[inline(never)]
    fn select_reached(
        &self,
        chunk: Chunk<'a, '_>,
        frontier: &Frontier<'_>,
        scan: &mut ScanBuffer,
        into: &mut Selection<'a>,
    ) {
        let &Frontier { seen, earliest, .. } = frontier;
        chunk.scan_for(self.rule.span, self.rule.minimum(), scan);
        self.simd.vectorised(
            #[inline(always)]
            || {
                into.select(chunk, scan.positions(Found::may_hop), |person| {
                    let is_reached = is_set(seen, person);
                    prefetch(earliest, select_unpredictable(is_reached, person as usize, 0));
                    is_reached
                });
            },
        );
    }

    /// Makes the best offer of a chunk's short queues, and defers the long ones that could improve on it.
    #[inline(never)]
    fn pull(
        &mut self,
        target: Person,
        chunk: Chunk<'a, '_>,
        frontier: &Frontier<'_>,
        buffers: &mut Buffers,
    ) -> Result<()> {
        let (rule, origin, scan) = (self.rule, chunk.origin(), &mut buffers.scan);
        let sources = &mut buffers.sources.as_flattened_mut()[..chunk.people().len()];
        let spans = chunk.people().iter().zip(&mut *sources).map(|(&person, source)| {
            *source = frontier.earliest[person as usize];
            // Cases have had their turn.
            if source.arrival == 0 { Span::EMPTY } else { rule.onward(source.arrival) }
        });
        chunk.scan_each(spans, rule.minimum(), scan);
        if let Some(sieve) = &mut self.sieve {
            for ((found, &Earliest { arrival, rank }), (person, queue)) in
                scan.found().iter_mut().zip(&*sources).zip(chunk.entries())
            {
                let source = Source { person, rank, span: rule.onward(arrival) };
                if sieve.takes(*found, source, target, queue, self.worker)? {
                    *found = Found::zeroed();
                }
            }
        }
        let (best, long) = self.simd.vectorised(
            #[inline(always)]
            || {
                let offers = scan.found().iter().zip(&*sources).map(|(&found, source)| {
                    let offer =
                        WindowOffer::at(rule.far_tick(origin), source.rank).later(rule.ticks_after_origin(found));
                    select_unpredictable(found.has_slots(), offer, Zeroable::zeroed())
                });
                (WindowOffer::best_of(offers), scan.positions(Found::is_long))
            },
        );
        self.worker.waiting[self.made] = (target, best);
        self.made += usize::from(best.last() != 0);
        long.for_each(|position| {
            let (queue, Earliest { arrival, rank }) = (chunk.queue(position), sources[position]);
            let span = rule.onward(arrival);
            if rule.long_limits(queue, span).is_some_and(|(first, last)| first <= best.arrival() || last > best.last())
            {
                self.defer(Long { queue, span, rank, target });
            }
        });
        self.post_if_due();
        Ok(())
    }
}
