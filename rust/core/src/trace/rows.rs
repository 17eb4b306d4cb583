//! A finished search as columns of users' ids and seconds.

use super::scratch::Step;
use super::search::{Named, Search};
use crate::memory::{TryPush, result_buffer};
use crate::{Id, IdKind, IdList, Result, Window, parallel};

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
    pub names: Option<IdList>,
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

impl Search<'_> {
    /// How the person of a step is written in a [`Trace`].
    #[inline]
    fn key(&self, step: usize, has_names: bool) -> i64 {
        if has_names {
            return step as i64;
        }
        match self.graph.people.id(self.scratch.steps[step].person) {
            Id::Int(id) => id,
            Id::Text(_) => step as i64,
        }
    }

    pub(super) fn rows(self, named: Named) -> Result<Trace> {
        let (steps, seconds) = (&self.scratch.steps[..self.frontier().end], self.graph.window.slot_seconds);
        let has_names = self.graph.id_kind() == Some(IdKind::Text);
        let (mut parts, mut shortcuts) = (Vec::new(), Vec::new());
        for level in 1..self.ends.len() {
            let (start, before) = (self.level(level).start, self.level(level - 1).start);
            for part in
                parallel::ranges(self.level(level).len(), GRAIN).map(|part| start + part.start..start + part.end)
            {
                let known = shortcuts.len();
                // The newest level is empty, or it is the last and lists everyone whom it reaches.
                for index in part.clone().take_while(|_| level + 1 < self.ends.len()) {
                    let Step { arrival, source, .. } = steps[index];
                    if !steps[index].is_listed() {
                        let (person, via) = (self.key(index, has_names), self.key(before + source as usize, has_names));
                        shortcuts.try_push([level as i64, person, via, self.rule.slot(arrival) * seconds])?;
                    }
                }
                parts.try_push((level, part.len() - (shortcuts.len() - known), part))?;
            }
        }

        let rows: usize = parts.iter().map(|part| part.1).sum();
        let mut columns = result_buffer(Trace::COLUMNS * rows)?;
        let mut rest = &mut columns[..];
        let mut free: [&mut [i64]; Trace::COLUMNS] = std::array::from_fn(|_| take(&mut rest, rows));
        let tasks =
            parts.into_iter().map(|(level, len, part)| (level, part, free.each_mut().map(|free| take(free, len))));
        parallel::for_each(parallel::threads_for(rows, GRAIN, self.threads), tasks, |(level, part, out)| {
            let [person, levels, via, case, first, last] = out;
            let before = self.level(level - 1).start;
            levels.fill(level as i64);
            for (row, index) in part.filter(|&index| steps[index].is_listed()).enumerate() {
                let step = steps[index];
                person[row] = self.key(index, has_names);
                via[row] = self.key(before + step.source as usize, has_names);
                case[row] = self.key(step.case as usize, has_names);
                let (arrival, latest) = (self.rule.slot(step.arrival) * seconds, self.rule.slot(step.last) * seconds);
                (first[row], last[row]) = (arrival.min(latest), arrival.max(latest));
            }
        });

        let names = has_names.then(|| self.graph.people.ids(steps.iter().map(|step| step.person))).transpose()?;
        Ok(Trace {
            columns,
            shortcuts,
            names,
            cases: named.all,
            unknown_cases: named.unknown,
            window: self.graph.window,
        })
    }
}

fn take<'a>(rest: &mut &'a mut [i64], len: usize) -> &'a mut [i64] {
    rest.split_off_mut(..len).expect("the rows were counted")
}
