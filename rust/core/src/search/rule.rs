//! Which slots count as a hop, in either direction of time.
//!
//! [`Rule::onward`] says when a source is infectious, [`super::RuledOut::open`] what statuses leave of that, and
//! [`Rule::hop`] which of the slots met then are hops. The other ways to a hop are fast paths, tested against that one.

use super::Query;
use crate::queue::Stored;
use crate::queue::scan::{Found, Minimum};
use crate::{Slot, Span, Window};

/// A slot's place in the search's own time, from 1: forward from the window's first slot, or backward from its last.
pub type Tick = u32;

/// The earliest and the latest tick at which a hop can be made.
pub type Hop = (Tick, Tick);

#[derive(Clone, Copy)]
pub struct Rule {
    /// The slots that the query looks at.
    pub span: Span,
    pub backward: bool,
    pub latent: u32,
    pub need: u32,
    pub within: u32,
}

impl Rule {
    pub fn new(window: &Window, query: &Query) -> Self {
        Self::over(window.until(query.at), query)
    }

    /// The rule for fewer than 2^32 slots, which need not lie in a window.
    pub fn over(span: Span, query: &Query) -> Self {
        Self { span, backward: query.backward, latent: query.latent, need: query.need, within: query.within }
    }

    #[inline]
    pub fn tick(&self, slot: Slot) -> Tick {
        self.far_tick(slot) as Tick
    }

    /// [`Self::tick`] of a slot that may lie outside the span.
    #[inline]
    pub fn far_tick(&self, slot: Slot) -> i64 {
        1 + if self.backward { self.span.last - slot } else { slot - self.span.first }
    }

    #[inline]
    pub fn slot(&self, tick: Tick) -> Slot {
        if self.backward { self.span.last + 1 - i64::from(tick) } else { self.span.first - 1 + i64::from(tick) }
    }

    #[inline]
    pub fn ticks(&self, slots: Span) -> Hop {
        let (first, last) = (self.tick(slots.first), self.tick(slots.last));
        if self.backward { (last, first) } else { (first, last) }
    }

    /// The slots in which someone reached at `arrival` can pass the exposure on.
    #[inline]
    pub fn onward(&self, arrival: Tick) -> Span {
        let (slot, latent) = (self.slot(arrival), i64::from(self.latent));
        if self.backward {
            Span { last: slot - latent, ..self.span }
        } else {
            Span { first: slot + latent, ..self.span }
        }
    }

    /// Of distinct `slots`, in order either way, the first and the last that bring the recent ones up to the time
    /// needed. It reads in from each end only as far as it must.
    pub fn hop<S: DoubleEndedIterator<Item = Slot>>(
        &self,
        slots: impl Fn() -> S,
        ticks: &mut Vec<Tick>,
    ) -> Option<Hop> {
        let oldest = self.end_of_first_run(slots(), ticks)?;
        let latest = self.end_of_first_run(slots().rev(), ticks)?;
        Some((oldest.min(latest), oldest.max(latest)))
    }

    /// The latest tick of the first `need` slots in a row that lie close enough together.
    fn end_of_first_run(&self, mut slots: impl Iterator<Item = Slot>, ticks: &mut Vec<Tick>) -> Option<Tick> {
        ticks.clear();
        slots.find_map(|slot| {
            let tick = self.tick(slot);
            ticks.push(tick);
            let other_end = ticks[ticks.len().checked_sub(self.need as usize)?];
            (tick.abs_diff(other_end) < self.within).then(|| tick.max(other_end))
        })
    }

    /// [`Self::hop`] of a long queue's slots in `span`.
    #[inline]
    pub fn long_hop(&self, queue: Stored<'_>, span: Span, ticks: &mut Vec<Tick>) -> Option<Hop> {
        if self.need == 1 {
            return queue.bounds(span).map(|slots| self.ticks(slots));
        }
        match queue.listed_slots(span) {
            Some(slots) => self.hop(|| slots.clone(), ticks),
            None => self.hop(|| queue.long_slots(span), ticks),
        }
    }

    pub fn minimum(&self) -> Minimum {
        Minimum { need: self.need, within: self.within, backward: self.backward }
    }

    /// No hop of a long queue's slots in `span` lies outside this. Reads no ring.
    #[inline]
    pub fn long_limits(&self, queue: Stored<'_>, span: Span) -> Option<Hop> {
        let span = Span { last: span.last.min(queue.newest()), ..span };
        (!span.is_empty()).then(|| self.ticks(span))
    }

    /// The hop of a short queue, from the offsets that were `found` in it, as ticks after that of its origin.
    #[inline]
    pub fn ticks_after_origin(&self, found: Found) -> (i64, i64) {
        let (first, last) = found.offsets();
        if self.backward { (-i64::from(last), -i64::from(first)) } else { (first.into(), last.into()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Simd;
    use crate::queue::{Frame, Label, Theta};
    use crate::search::{Offer, WindowOffer};

    #[test]
    fn the_fast_paths_give_the_hop_of_the_general_rule() {
        let (mut rng, mut hops) = (fastrand::Rng::with_seed(0), [0, 0]);
        for _ in 0..20_000 {
            let slots = [40, 3000, 20_000][rng.usize(..3)];
            let window = Span { first: -7, last: i64::from(slots) - 8 };
            let frame = Frame { base: window.first - rng.i64(1..30), window };
            let (mut theta, start) = (Theta::new(slots), rng.i64(window.first..=window.last - 39));
            theta.reserve(1 << 12).unwrap();
            let mut met: Vec<Slot> = (0..rng.usize(1..10)).map(|_| start + rng.i64(0..40)).collect();
            let label =
                met.iter().fold(Label::EMPTY, |label, &slot| theta.set(label, frame, Span { first: slot, last: slot }));
            let (queue, span) =
                (theta.read(label, frame.base), Span { first: start + rng.i64(0..20), last: start + rng.i64(10..40) });
            let need = rng.u32(1..7);
            let rule = Rule::over(
                window,
                &Query { need, within: need + rng.u32(..30), backward: rng.bool(), ..Query::new(1) },
            );

            let narrowed = |simd: Simd| {
                // Enough of them to fill vectors.
                let mut found = [[bytemuck::cast(Found::limits(span, frame.base)); 8]; 5];
                simd.narrow(&[[label.0; 8]; 5], theta.packing, rule.minimum(), &mut found);
                bytemuck::cast::<_, [Found; 40]>(found)
            };
            let found = narrowed(Simd::best())[0];
            for (name, simd) in Simd::available() {
                assert!(narrowed(simd).iter().all(|other| other.offsets() == found.offsets()), "{name}");
            }
            let fast = match found.is_long() {
                true => rule.long_hop(queue, span, &mut Vec::new()),
                false => found.has_slots().then(|| {
                    let offer = WindowOffer::at(rule.far_tick(frame.base), 5).later(rule.ticks_after_origin(found));
                    assert_eq!(offer.rank(), 5);
                    (offer.arrival(), offer.last())
                }),
            };
            met.sort_unstable();
            met.dedup();
            met.retain(|&slot| span.contains(slot));
            assert_eq!(fast, rule.hop(|| met.iter().copied(), &mut Vec::new()));
            hops[usize::from(found.is_long())] += usize::from(fast.is_some() && need > 1);
        }
        assert!(hops.iter().all(|&count| count > 500), "{hops:?}");
    }
}
