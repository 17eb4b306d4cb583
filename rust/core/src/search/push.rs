//! Reading a level's pairs from the sources' side.

use super::reader::{Long, Reader};
use super::{Offer, Source, WindowOffer};
use crate::Result;
use crate::adjacency::{Adjacency, Chunk, ScanBuffer, Unmerged};
use crate::queue::scan::Found;

impl<'a> Reader<'a> {
    /// Offers a hop to everyone whom the sources met in their spans.
    pub fn push_from(mut self, adjacency: &'a Adjacency, sources: &[Source]) -> Result<()> {
        let (mut buffer, mut chunks) = (ScanBuffer::default(), adjacency.reader());
        // Offers combine, so where each slot is a hop by itself, a pair's slots need not be read together.
        let takes_parts = self.rule.need == 1 && self.sieve.is_none();
        let read = |&source: &Source| {
            chunks.turn_to(source.person);
            if takes_parts {
                while let Some((chunk, unmerged)) = chunks.next_in_parts() {
                    chunk.scan(source.span, &mut buffer);
                    self.offer_unmerged(unmerged, source);
                    self.offer(&chunk, &mut buffer, source);
                }
                return Ok(());
            }
            let span = self.sieve.as_mut().map_or(source.span, |sieve| sieve.start(source.person, source.span));
            while let Some(chunk) = chunks.next_chunk() {
                chunk.scan_for(span, self.rule.minimum(), &mut buffer);
                if let Some(sieve) = &mut self.sieve {
                    sieve.sift(chunk, buffer.found(), Source { span, ..source }, self.worker)?;
                }
                self.offer(&chunk, &mut buffer, Source { span, ..source });
            }
            Ok(())
        };
        adjacency.visit_prefetched(sources, |source| source.person, read)?;
        self.finish()
    }

    #[inline(always)]
    fn offer_unmerged(&mut self, unmerged: Unmerged<'_>, Source { rank, span, .. }: Source) {
        let (offers, rule, mut made) = (&mut self.worker.waiting[self.made..][..Unmerged::MAX_LEN], self.rule, 0);
        for (person, slots) in unmerged.meetings() {
            offers[made % Unmerged::MAX_LEN] = (person, Offer::new(rule.ticks(slots.within(span)), rank));
            made += usize::from(!slots.within(span).is_empty());
        }
        self.made += made;
    }

    /// Makes the offers of a chunk's short queues, and defers its long ones.
    #[inline(never)]
    fn offer(&mut self, chunk: &Chunk<'a, '_>, buffer: &mut ScanBuffer, Source { rank, span, .. }: Source) {
        self.simd.vectorised(
            #[inline(always)]
            || {
                let (short, long) = (buffer.positions(Found::has_slots), buffer.positions(Found::is_long));
                let (offers, mut made) = (&mut self.worker.waiting[self.made..][..Chunk::MAX_LEN], 0);
                let (rule, at_origin) = (self.rule, WindowOffer::at(self.rule.far_tick(chunk.origin()), rank));
                let found = &*buffer.found();
                let people = &chunk.people()[..found.len()];
                short.for_each(
                    #[inline(always)]
                    |position| {
                        let offer = at_origin.later(rule.ticks_after_origin(found[position]));
                        (offers[made % Chunk::MAX_LEN], made) = ((people[position], offer), made + 1);
                    },
                );
                self.made += made;
                long.for_each(
                    #[inline(always)]
                    |position| {
                        self.defer(Long { queue: chunk.queue(position), span, rank, target: people[position] });
                    },
                );
            },
        );
        self.post_if_due();
    }
}
