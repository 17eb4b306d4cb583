//! The first pass over a batch: which rows are bad, and how far the good ones reach.

use std::ops::Range;

use super::{Batch, Policy};
use crate::base::error::check_interrupt;
use crate::base::memory::TryPush;
use crate::base::parallel;
use crate::people::IdMap;
use crate::{Error, Fault, Id, IdColumn, Interrupt, MAX_SECONDS, Result, Settings, Simd, Window};

#[derive(Clone)]
pub struct Survey {
    pub rejected: Vec<(usize, Fault)>,
    /// The latest second of a good row. One whose end is past the limit counts by its start.
    pub latest: Option<i64>,
    /// The limit, if an end is past it and may take `now` there.
    pub cut_at: Option<i64>,
    /// The largest integer id of a good row, a negative one counting as huge.
    pub largest_id: u64,
    out_of_memory: bool,
}

struct Judge<'a> {
    batch: &'a Batch<'a>,
    /// The last second that a row may start in.
    limit: i64,
    /// What is wrong with a row that starts later.
    too_late: Fault,
    policy: Policy,
    simd: Simd,
    interrupt: Interrupt<'a>,
}

impl Judge<'_> {
    #[inline]
    fn fault(&self, row: usize) -> Option<Fault> {
        let (a, b) = (self.batch.a.get(row), self.batch.b.get(row));
        let (first, last) = (self.batch.first[row], self.batch.last[row]);
        let is_no_id = |id| matches!(id, Id::Text(text) if !(1..=IdMap::MAX_TEXT).contains(&text.len()));
        if is_no_id(a) || is_no_id(b) {
            Some(Fault::NoId)
        } else if a == b {
            Some(Fault::SamePerson)
        } else if !(-MAX_SECONDS..=MAX_SECONDS).contains(&first) {
            Some(Fault::OutOfRange)
        } else if last < first {
            Some(Fault::EndsFirst)
        } else if first > self.limit {
            Some(self.too_late)
        } else if last > MAX_SECONDS && self.limit == MAX_SECONDS {
            Some(Fault::OutOfRange)
        } else {
            None
        }
    }

    /// The common case in one loop without branches. Returns false, having noted nothing, unless all rows are good.
    #[inline(always)]
    fn note_if_all_good(&self, rows: Range<usize>, survey: &mut Survey) -> bool {
        let times = self.batch.first[rows.clone()].iter().zip(&self.batch.last[rows.clone()]);
        let (mut is_bad, mut latest, mut largest_id) = (false, i64::MIN, survey.largest_id);
        let mut note_times = |first: i64, last: i64| {
            latest = latest.max(last);
            (last < first) | (first < -MAX_SECONDS)
        };
        if let (IdColumn::Int(a), IdColumn::Int(b)) = (self.batch.a, self.batch.b) {
            for ((&a, &b), (&first, &last)) in a[rows.clone()].iter().zip(&b[rows]).zip(times) {
                is_bad |= (a == b) | note_times(first, last);
                largest_id = largest_id.max((a as u64).max(b as u64));
            }
        } else {
            times.for_each(|(&first, &last)| is_bad |= note_times(first, last));
            is_bad |= !self.batch.a.are_texts_unlike(self.batch.b, rows);
        }
        if is_bad || latest > self.limit {
            return false;
        }
        (survey.latest, survey.largest_id) = (survey.latest.max(Some(latest)), largest_id);
        true
    }

    fn note(&self, rows: Range<usize>, survey: &mut Survey) {
        if survey.out_of_memory || (self.interrupt)() {
            return;
        }
        let left_out = self.batch.left_out;
        let mut left_out = left_out[left_out.partition_point(|&row| row < rows.start)..].iter().peekable();
        if left_out.peek().is_none_or(|&&row| row >= rows.end)
            && self.simd.vectorised(
                #[inline(always)]
                || self.note_if_all_good(rows.clone(), survey),
            )
        {
            return;
        }
        for row in rows.filter(|row| left_out.next_if_eq(&row).is_none()) {
            if let Some(fault) = self.fault(row) {
                // A worker takes its rows in order, so its first bad row is all that an error needs.
                if (self.policy.skip_bad_rows || survey.rejected.is_empty()) && !survey.out_of_memory {
                    survey.out_of_memory |= survey.rejected.try_push((row, fault)).is_err();
                }
                continue;
            }
            let is_cut = self.batch.last[row] > self.limit;
            survey.latest = survey.latest.max(Some(if is_cut { self.batch.first[row] } else { self.batch.last[row] }));
            if is_cut && self.policy.cut_ends_advance {
                survey.cut_at = Some(self.limit);
            }
            if let (Id::Int(a), Id::Int(b)) = (self.batch.a.get(row), self.batch.b.get(row)) {
                survey.largest_id = survey.largest_id.max((a as u64).max(b as u64));
            }
        }
    }
}

pub fn survey(
    batch: &Batch<'_>,
    window: &Window,
    policy: Policy,
    settings: &Settings,
    interrupt: Interrupt<'_>,
) -> Result<Survey> {
    let last_second = |slot: i64| slot.saturating_add(1).saturating_mul(window.slot_seconds).saturating_sub(1);
    let (furthest, too_late) = match window.now.zip(policy.max_gap).map(|(now, gap)| now.saturating_add(gap)) {
        _ if policy.advance_to.is_none() => (None, Fault::PastNow),
        Some(slot) if Some(slot) < policy.advance_to => (Some(slot), Fault::PastGap),
        _ => (policy.advance_to, Fault::PastLimit),
    };
    let limit = window.now.max(furthest).map_or(i64::MIN, last_second).min(MAX_SECONDS);
    let (judge, threads) =
        (Judge { batch, limit, too_late, policy, simd: settings.simd, interrupt }, batch.threads(settings));
    let mut all = Survey { rejected: Vec::new(), latest: None, cut_at: None, largest_id: 0, out_of_memory: false };
    let chunks = parallel::ranges(batch.first.len(), super::GRAIN);
    if threads == 1 {
        chunks.for_each(|rows| judge.note(rows, &mut all));
    } else {
        let mut parts = vec![all.clone(); threads];
        parallel::share(&mut parts, chunks, |part, rows| judge.note(rows, part));
        for mut part in parts {
            all.rejected.try_reserve(part.rejected.len())?;
            all.rejected.append(&mut part.rejected);
            all.latest = all.latest.max(part.latest);
            all.cut_at = all.cut_at.or(part.cut_at);
            all.largest_id = all.largest_id.max(part.largest_id);
            all.out_of_memory |= part.out_of_memory;
        }
        all.rejected.sort_unstable();
    }
    check_interrupt(interrupt)?;
    match all.rejected.first() {
        _ if all.out_of_memory => Err(Error::OutOfMemory),
        Some(&(row, fault)) if !policy.skip_bad_rows => Err(Error::BadRow { row, fault }),
        _ => Ok(all),
    }
}
