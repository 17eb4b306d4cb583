//! A finished search as columns of users' ids and seconds.

use std::ops::Range;

use super::table::{Sheet, key, take};
use super::tasks::gather;
use super::{Found, Step};
use crate::base::memory::{TryPush, large_buffer, result_buffer, try_collect};
use crate::base::parallel;
use crate::base::prefetch::prefetch_all;
use crate::people::People;
use crate::{IdKind, IdList, Interrupt, Names, Result, Window};

/// Rows in one task, and rows that pay for one more thread.
const GRAIN: usize = 1 << 14;

/// The answer to a trace. It holds nothing of the graph, so later calls don't change it.
///
/// An id in `columns` or `shortcuts` is the integer itself, or with string ids a position in `names`.
#[derive(Debug, PartialEq, Eq)]
pub struct Trace {
    /// Six columns, one after another: person, level, via, case, first contact, last contact.
    /// Sorted by level, and then by person.
    pub columns: Vec<i64>,
    /// `[level, person, via, time]` for each time that a longer chain reached a listed person earlier, sorted likewise.
    /// Paths run through these, so the columns alone can't rebuild them.
    pub shortcuts: Vec<[i64; 4]>,
    pub names: Option<Names>,
    /// The distinct cases, sorted.
    pub cases: IdList,
    /// The cases with no contact in the window.
    pub unknown_cases: IdList,
    pub window: Window,
}

impl Trace {
    pub const COLUMNS: usize = 6;

    pub fn len(&self) -> usize {
        self.columns.len() / Self::COLUMNS
    }

    pub fn is_empty(&self) -> bool {
        self.columns.is_empty()
    }
}

impl Found<'_> {
    /// Writes the rows of the listed steps in `part`, a column at a time over runs that stay in the cache.
    fn write(self, level: usize, part: Range<usize>, seconds: i64, sheet: &mut Sheet<'_, 3, 3>) {
        const RUN: usize = 64;
        let (Self { steps, rule, .. }, before) = (self, self.places(level - 1).start);
        let (origin, stride) = (rule.slot(0) * seconds, (rule.slot(1) - rule.slot(0)) * seconds);
        let named = |index: usize| (steps[index].person, index);
        for start in part.clone().step_by(RUN) {
            // The processor's own prefetching stops at the end of each page.
            prefetch_all(&steps[part.end.min(start + RUN)..part.end.min(start + 2 * RUN)]);
            let (mut listed, mut len) = ([0; RUN], 0);
            for (index, step) in (start..).zip(&steps[start..part.end.min(start + RUN)]) {
                listed[len % RUN] = index;
                len += usize::from(step.is_listed());
            }
            let (listed, mut rows) = (listed[..len].iter().copied(), sheet.take(len));
            let fetch_next = |free: &[i64]| prefetch_all(&free[..free.len().min(RUN)]);
            fetch_next(sheet.people[0]);
            rows.write_people(0, listed.clone().map(named));
            fetch_next(sheet.people[1]);
            rows.write_people(1, listed.clone().map(|index| named(before + steps[index].source as usize)));
            fetch_next(sheet.people[2]);
            rows.write_people(
                2,
                listed.clone().map(|index| named(steps[before + steps[index].source as usize].case as usize)),
            );
            let [levels, first, last] = rows.numbers;
            fetch_next(sheet.numbers[0]);
            levels.fill(level as i64);
            sheet.numbers[1..].iter().for_each(|free| fetch_next(free));
            let (arrivals, lasts) = if rule.backward { (last, first) } else { (first, last) };
            for ((arrival, last), index) in arrivals.iter_mut().zip(lasts).zip(listed) {
                *arrival = origin + stride * i64::from(steps[index].arrival);
                *last = origin + stride * i64::from(steps[index].last);
            }
        }
    }

    pub fn trace(
        self,
        ids: &People,
        window: Window,
        cases: IdList,
        unknown_cases: IdList,
        threads: usize,
        interrupt: Interrupt<'_>,
    ) -> Result<Trace> {
        let (steps, seconds) = (self.steps, window.slot_seconds);
        let key = |index: usize| key(ids, steps[index].person, index);
        let parts_of = |level| {
            let places = self.places(level);
            places.clone().step_by(GRAIN).map(move |start| (level, start..places.end.min(start + GRAIN)))
        };
        let parts = try_collect((1..self.ends.len()).flat_map(parts_of))?;
        // The newest level is empty, or it is the last and lists everyone whom it reaches.
        let expanded = &parts[..parts.partition_point(|part| part.0 + 1 < self.ends.len())];
        let workers = parallel::threads_for(expanded.last().map_or(0, |part| part.1.end), 8 * GRAIN, threads);
        let found = gather(expanded, 1, workers, interrupt, |(level, part), shortcuts| {
            let before = self.places(level - 1).start;
            part.clone().filter(|&index| !steps[index].is_listed()).try_for_each(|index| {
                let Step { arrival, source, .. } = steps[index];
                let (person, via) = (key(index), key(before + source as usize));
                shortcuts.try_push([*level as i64, person, via, self.rule.slot(arrival) * seconds])
            })
        })?;
        let mut shortcuts = large_buffer(found.iter().map(Vec::len).sum())?;
        found.iter().for_each(|own| shortcuts.extend_from_slice(own));
        let unlisted = found.iter().map(Vec::len).chain(std::iter::repeat(0));
        let parts =
            try_collect(parts.into_iter().zip(unlisted).map(|(part, unlisted)| (part.1.len() - unlisted, part)))?;

        let rows: usize = parts.iter().map(|part| part.0).sum();
        let mut columns = result_buffer(Trace::COLUMNS * rows)?;
        let mut rest = &mut columns[..];
        let [person, level, via, case, first, last] = std::array::from_fn(|_| take(&mut rest, rows));
        let sheet = Sheet { ids, people: [person, via, case], numbers: [level, first, last] };
        sheet.fill(parts, parallel::threads_for(rows, GRAIN, threads), interrupt, |(level, part), sheet| {
            self.write(level, part, seconds, sheet);
            Ok(())
        })?;

        let names = match ids {
            People::Hashed(id_map) if id_map.kind == IdKind::Text => {
                Some(id_map.names(parallel::collect(steps.len(), threads, |index| steps[index].person)?)?)
            }
            _ => None,
        };
        Ok(Trace { columns, shortcuts, names, cases, unknown_cases, window })
    }
}
