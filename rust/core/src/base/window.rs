//! Time as slots. Rotation is one counter: nothing stored moves when it advances.

use crate::{Error, MAX_SECONDS, Result};

/// A slot's number, counted from second 0 of the caller's axis.
pub type Slot = i64;

/// The slots from `first` to `last`, both included.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    pub first: Slot,
    pub last: Slot,
}

impl Span {
    pub const EMPTY: Self = Self { first: 1, last: 0 };

    pub fn is_empty(self) -> bool {
        self.first > self.last
    }

    pub fn contains(self, slot: Slot) -> bool {
        self.first <= slot && slot <= self.last
    }

    pub fn within(self, other: Self) -> Self {
        Self { first: self.first.max(other.first), last: self.last.min(other.last) }
    }
}

/// The newest n slots.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Window {
    pub slots: u32,
    pub slot_seconds: i64,
    /// The newest slot; `None` until a row or a rollover sets it.
    pub now: Option<Slot>,
}

impl Window {
    pub fn slot_of(&self, seconds: i64) -> Slot {
        seconds.div_euclid(self.slot_seconds)
    }

    /// A slot's first second; the earliest slot may start before the earliest second that a graph accepts.
    pub(crate) fn second_in(&self, slot: Slot) -> i64 {
        (slot * self.slot_seconds).max(-MAX_SECONDS)
    }

    /// The slots that are kept. Before `now` is set nothing is stored, so any n slots will do.
    pub fn span(&self) -> Span {
        let last = self.now.unwrap_or(0);
        Span { first: last - i64::from(self.slots) + 1, last }
    }

    /// The slots that are kept, up to that of the second `at`.
    pub fn until(&self, at: Option<i64>) -> Span {
        let Span { first, last } = self.span();
        Span { first, last: at.map_or(last, |at| self.slot_of(at).clamp(first - 1, last)) }
    }

    /// [`Self::advanced_to`] for a slot that has not been checked.
    pub fn rolled_to(self, slot: Slot) -> Result<Self> {
        if !(self.slot_of(-MAX_SECONDS)..=self.slot_of(MAX_SECONDS)).contains(&slot) {
            return Err(Error::Invalid("that would move now more than a billion years from 1970"));
        }
        Ok(self.advanced_to(slot))
    }

    /// This window moved forward to `slot`, never back.
    pub fn advanced_to(self, slot: Slot) -> Self {
        Self { now: self.now.max(Some(slot)), ..self }
    }
}

/// Turns seconds into slots counted from a window's first. Earlier and later seconds are cut to the window.
#[derive(Clone, Copy)]
pub struct Offsets {
    /// The window's first second.
    pub opens: i64,
    closes: i64,
    slot_seconds: i64,
    /// In a window shorter than 2^31 seconds, a product and a shift give the quotient, and loops of them vectorise.
    reciprocal: Option<(u32, u32)>,
}

impl Offsets {
    pub fn new(window: Window) -> Self {
        let (Span { first, last }, slot_seconds) = (window.span(), window.slot_seconds);
        let (opens, closes) = (first * slot_seconds, (last + 1) * slot_seconds - 1);
        let shift = 31 + (slot_seconds as u64).next_power_of_two().ilog2();
        let reciprocal =
            (closes - opens < 1 << 31).then(|| ((1_u64 << shift).div_ceil(slot_seconds as u64) as u32, shift));
        Self { opens, closes, slot_seconds, reciprocal }
    }

    #[inline(always)]
    pub fn of(self, second: i64) -> u32 {
        let seconds = second.max(self.opens).min(self.closes) - self.opens;
        match self.reciprocal {
            Some((factor, shift)) => ((u64::from(seconds as u32) * u64::from(factor)) >> shift) as u32,
            None => (seconds / self.slot_seconds) as u32,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offsets_are_the_quotients_at_each_slots_edges() {
        let mut rng = fastrand::Rng::with_seed(0);
        for _ in 0..20_000 {
            let slots = rng.u32(1..=crate::MAX_SLOTS) >> rng.u32(..18) | 1;
            let longest_quick = (1 << 31) / i64::from(slots);
            let slot_seconds = [longest_quick, longest_quick + 1, 1 << rng.u32(..34), rng.i64(1..=longest_quick)];
            let window = Window { slots, slot_seconds: slot_seconds[rng.usize(..4)], now: Some(rng.i64(-9999..9999)) };
            let Span { first, last } = window.span();
            for slot in [first, rng.i64(first..=last), last, last + 1] {
                for second in [i64::MIN, slot * window.slot_seconds - 1, slot * window.slot_seconds, i64::MAX] {
                    let expected = window.slot_of(second).clamp(first, last) - first;
                    assert_eq!(i64::from(Offsets::new(window).of(second)), expected, "{window:?} {second}");
                }
            }
        }
    }
}
