//! The log's records, one for each call.

use std::ops::Range;

use super::contents::{Attachments, kind};
use super::error::{Result, ensure};
use super::frames::Record;
use crate::base::attachments::is_archived;
use crate::base::codec::{Input, MAX_NUMBER, Put, try_copy};
use crate::base::error::check_interrupt;
use crate::base::memory::{TryPush, try_collect};
use crate::base::parallel;
use crate::base::window::Offsets;
use crate::people::codec;
use crate::{Batch, Fault, Id, IdColumn, Interrupt, Prepared, Slot, Span, Window};

/// Rows that are turned into columns at a time; they stay in the cache.
const GROUP: usize = 1 << 13;

/// The record of a prepared batch, and the oldest slot in it.
pub fn prepared(prepared: &Prepared<'_>, threads: usize, interrupt: Interrupt<'_>) -> Result<(Record, Slot)> {
    rows(prepared.window(), prepared.batch(), &prepared.report().rejected, threads, interrupt)
}

/// A new `now` with no rows.
pub fn rollover(now: Slot) -> Record {
    let mut record = Record::new(kind::ROWS);
    record.bytes.put_signed(now);
    record
}

/// The window's `now` with the batch's good rows, cut to the window; and the oldest slot of those.
pub fn rows(
    window: Window,
    batch: &Batch<'_>,
    rejected: &[(usize, Fault)],
    threads: usize,
    interrupt: Interrupt<'_>,
) -> Result<(Record, Slot)> {
    let (mut record, mut oldest, len) = (rollover(window.span().last), Slot::MAX, batch.first.len());
    let mut groups = try_collect(parallel::ranges(len, GROUP).map(|_| Ok((Vec::new(), Slot::MAX))))?;
    let mut buffers = try_collect((0..parallel::threads_for(len, 2 * GROUP, threads)).map(|_| Columns::default()))?;
    parallel::share(&mut buffers, parallel::ranges(len, GROUP).zip(&mut groups), |columns, (rows, group)| {
        *group = check_interrupt(interrupt).and_then(|()| columns.encode(window, batch, rejected, rows));
    });
    record.reserve(groups.iter().flatten().map(|(bytes, _)| bytes.len()).sum())?;
    for group in groups {
        let (bytes, its_oldest) = group?;
        record.bytes.extend_from_slice(&bytes);
        oldest = oldest.min(its_oldest);
    }
    Ok((record, oldest))
}

/// One group of rows.
#[derive(Default)]
struct Columns {
    kept: Vec<usize>,
    ages: Vec<u32>,
    extents: Vec<u32>,
}

impl Columns {
    fn encode(
        &mut self,
        window: Window,
        batch: &Batch<'_>,
        rejected: &[(usize, Fault)],
        rows: Range<usize>,
    ) -> crate::Result<(Vec<u8>, Slot)> {
        let offsets = Offsets::new(window);
        let Self { kept, ages, extents } = self;
        kept.clear();
        kept.try_reserve(rows.len())?;
        kept.extend(rows.clone());
        let mut is_whole = batch.last[rows.clone()].iter().fold(true, |all, &last| all & (last >= offsets.opens));
        for row in batch.bad_rows(rejected, rows.clone()) {
            (kept[row - rows.start], is_whole) = (usize::MAX, false);
        }
        if !is_whole {
            kept.retain(|&row| row != usize::MAX && batch.last[row] >= offsets.opens);
        }
        if kept.is_empty() {
            return Ok((Vec::new(), Slot::MAX));
        }

        let age = |&second: &i64| window.slots - 1 - offsets.of(second);
        let fill_ages = |ages: &mut Vec<u32>, times: &[i64]| {
            ages.clear();
            ages.try_reserve(kept.len()).map(|()| match is_whole {
                true => ages.extend(times[rows.clone()].iter().map(age)),
                false => ages.extend(kept.iter().map(|&row| age(&times[row]))),
            })
        };
        fill_ages(ages, batch.last)?;
        fill_ages(extents, batch.first)?;
        let oldest = window.span().last - i64::from(extents.iter().copied().max().unwrap_or(0));
        extents.iter_mut().zip(&*ages).for_each(|(extent, age)| *extent -= age);

        let mut out = Vec::new();
        out.try_reserve(8 * (kept.len() + MAX_NUMBER))?;
        codec::put_kind(&mut out, Some(batch.a.kind()));
        out.put_number(kept.len() as u64);
        for column in [batch.a, batch.b] {
            match column {
                IdColumn::Int(ids) if is_whole => out.put_numbers(&ids[rows.clone()], |&id| id)?,
                _ => codec::put_ids(&mut out, kept.iter().map(|&row| column.get(row)))?,
            }
        }
        out.put_numbers(ages, |&age| age.into())?;
        out.put_numbers(extents, |&extent| extent.into())?;
        Ok((out, oldest))
    }
}

pub fn removal(id: Id<'_>, span: Span) -> Result<Record> {
    let mut record = Record::new(kind::REMOVAL);
    record.bytes.put_signed(span.first);
    record.bytes.put_signed(span.last);
    codec::put_kind(&mut record.bytes, Some(id.kind()));
    codec::put_ids(&mut record.bytes, [id].into_iter())?;
    Ok(record)
}

pub fn attached(name: &str, bytes: &[u8]) -> Result<Record> {
    named(kind::ATTACHED, name, bytes)
}

pub fn named(kind: u8, name: &str, bytes: &[u8]) -> Result<Record> {
    let mut record = Record::new(kind);
    record.bytes.put_string(name.as_bytes())?;
    record.bytes.put_string(bytes)?;
    Ok(record)
}

pub fn attach(input: &mut Input<'_>, attachments: &mut Attachments, is_in_archive: bool) -> Result<()> {
    let (name, bytes) = (input.text()?, try_copy(input.string()?)?);
    input.finish()?;
    ensure(is_archived(name) == is_in_archive)?;
    Ok(attachments.entry(name.into()).or_default().try_push(bytes)?)
}
