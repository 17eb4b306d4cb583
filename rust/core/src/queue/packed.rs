//! A short queue inside its label: slot offsets in lanes, the newest in the lowest. An empty lane is 0.

use super::Label;
use crate::{Slot, Span};

/// How the 60 low bits of a label are cut into lanes.
#[derive(Debug, Clone, Copy)]
pub struct Packing {
    bits: u32,
    lanes: u32,
}

impl Packing {
    pub const MAX_LANES: u32 = 5;

    /// A lane spans two windows or more, so a block is rebased at most once a window.
    pub fn for_window(slots: u32) -> Self {
        let bits = [12, 15].into_iter().find(|bits| 2 * slots <= 1 << bits).unwrap_or(20);
        Self { bits, lanes: 60 / bits }
    }

    pub fn bits(self) -> u32 {
        self.bits
    }

    pub fn lanes(self) -> u32 {
        self.lanes
    }

    /// The largest offset.
    pub fn mask(self) -> u64 {
        (1 << self.bits) - 1
    }

    /// The newest set slot of a label of either form.
    #[inline]
    pub fn newest(self, label: Label, base: Slot) -> Slot {
        base + (label.0 & self.mask()) as i64
    }

    /// The lowest and highest offset that lie in `span`, if any do.
    #[inline]
    pub fn offsets(self, span: Span, base: Slot) -> Option<(u64, u64)> {
        let (low, high) = ((span.first - base).max(1), (span.last - base).min(self.mask() as i64));
        (low <= high).then_some((low as u64, high as u64))
    }

    /// The set slots, oldest first.
    #[inline]
    pub fn slots(self, label: Label, base: Slot) -> impl Iterator<Item = Slot> {
        let offsets = (0..self.lanes).rev().map(move |lane| label.0 >> (lane * self.bits) & self.mask());
        offsets.filter(|&offset| offset != 0).map(move |offset| base + offset as i64)
    }

    /// Whether `offset` is newer than all in a packed label, whose oldest lane holds nothing of `live` or more.
    #[inline]
    pub fn can_push(self, label: Label, offset: u64, live: u64) -> bool {
        !label.is_ring() & (offset > label.0 & self.mask()) & (label.0 >> (60 - self.bits) < live)
    }

    /// Adds an offset newer than all others. The oldest lane is lost.
    #[inline]
    pub fn push(self, label: Label, offset: u64) -> Label {
        Label((label.0 << self.bits | offset) & ((1 << 60) - 1))
    }

    /// Sets one offset, unless every lane is taken by an offset of `live` or more.
    #[inline]
    pub(super) fn insert(self, label: Label, offset: u64, live: u64) -> Option<Label> {
        let mut newer_bits = 0;
        while label.0 >> newer_bits & self.mask() > offset {
            newer_bits += self.bits;
        }
        let older = Label(label.0 >> newer_bits);
        if older.0 & self.mask() == offset {
            return Some(label);
        }
        let newer = label.0 & ((1 << newer_bits) - 1);
        let has_room = label.0 >> (60 - self.bits) < live;
        has_room.then(|| Label((self.push(older, offset).0 << newer_bits | newer) & ((1 << 60) - 1)))
    }

    /// The label against a base `by` slots later, without the slots at or before that base.
    #[inline]
    pub(super) fn rebased(self, label: Label, by: u64) -> Label {
        let lane = |lane: u32| (label.0 >> (lane * self.bits) & self.mask()).saturating_sub(by) << (lane * self.bits);
        Label((0..self.lanes).map(lane).sum())
    }
}
