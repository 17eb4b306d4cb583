//! A trace's statuses on their way to the zones. A zone keeps nothing between levels, so each message holds them.

use super::router::LANES;
use super::wire::{GARBLED, Reader, Writer};
use super::{Coordinator, Message};
use crate::base::memory::TryPush;
use crate::people::{NOBODY, People};
use crate::search::{Held, Statuses};
use crate::{IdColumn, Result, Span, Status, StatusRows, Window};

/// For each lane, the rows that reach into `visible` and whose people it may hold.
pub fn split(of: &Coordinator, rows: Option<StatusRows<'_>>, window: &Window, visible: Span) -> Result<Vec<Message>> {
    let rows = rows.unwrap_or(StatusRows { ids: IdColumn::Int(&[]), kinds: &[], since: None, until: None });
    let mut parts = vec![Vec::new(); of.zones.min(LANES)];
    for (row, id) in rows.ids.iter().enumerate() {
        let slots = rows.slots(row, window).within(visible);
        let mut lanes = if slots.is_empty() { 0 } else { of.router.lanes(id) };
        while lanes != 0 {
            parts[lanes.trailing_zeros() as usize].try_push((row, slots))?;
            lanes &= lanes - 1;
        }
    }
    let pack = |part: Vec<(usize, Span)>| {
        let mut writer = Writer::default();
        writer.ids(rows.ids.kind(), &part, |&(row, _)| rows.ids.get(row))?;
        writer.numbers(&part, |&(row, _)| rows.kinds[row] as i64)?;
        writer.numbers(&part, |(_, slots)| slots.first)?;
        writer.numbers(&part, |(_, slots)| slots.last)?;
        Ok(writer.finish())
    };
    parts.into_iter().map(pack).collect()
}

/// Reads one part of [`split`] for a zone's `people`.
pub fn read(reader: &mut Reader<'_>, people: &People, visible: Span) -> Result<Statuses> {
    let ids = reader.ids()?;
    let [kinds, first, last] = reader.beside(ids.len())?;
    let (numbers, mut held) = (ids.find_all(people)?, Vec::new());
    for (row, person) in numbers.into_iter().enumerate().filter(|&(_, person)| person != NOBODY) {
        let status = *Status::ALL.get(kinds.get(row) as usize).ok_or(GARBLED)?;
        held.try_push(Held { person, status, slots: Span { first: first.get(row), last: last.get(row) } })?;
    }
    Statuses::new(held, visible)
}
